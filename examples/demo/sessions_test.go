package main

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/formsauth/formsauth/examples/internal/webtest"
)

func TestModeFollowKeepsAnIdleAppsCounter(t *testing.T) {
	isolate(t)
	d := start(t, "-session-timeout", "5s")
	b := d.signIn("user")
	for app := range d.apps {
		d.count(b, app, 1)
	}
	for n := 2; n < 8; n++ {
		d.wait(time.Minute)
		d.count(b, 1, n)
	}
	d.count(b, 2, 2)
	webtest.Contains(t, b.Get(d.apps[2]+"/", http.StatusOK).Body, `<output id="count">2</output>`)
	d.count(d.signIn("admin"), 2, 1)
}

func TestModeEndSharesASessionOfHalfTheTicket(t *testing.T) {
	isolate(t)
	d := start(t, "-session", "end")
	b := d.signIn("user")
	for app := range d.apps {
		d.wait(40 * time.Second)
		d.count(b, app, app+1)
	}
	d.wait(46 * time.Second)
	d.everywhere(b, "/", http.StatusFound)
	webtest.Contains(t, d.stop(), "mode end, timeout 45s")
}

func TestModeIndependentKeepsTheLogin(t *testing.T) {
	isolate(t)
	d := start(t, "-session", "independent", "-session-timeout", "10s")
	b := d.signIn("user")
	d.count(b, 3, 1)
	d.count(b, 3, 2)
	d.wait(11 * time.Second)
	d.count(b, 3, 1)
}

func TestParallelPressesAllCount(t *testing.T) {
	isolate(t)
	for _, mode := range []string{"follow", "end", "independent"} {
		d := start(t, "-session", mode)
		b := d.signIn("user")
		d.count(b, 2, 1)
		var presses sync.WaitGroup
		for range 20 {
			presses.Go(func() { b.Post(d.apps[2]+"/api/counter", "", http.StatusOK) })
		}
		presses.Wait()
		d.count(b, 2, 22)
	}
}

func TestRedisKeepsCountersAndSignOutsOverARestart(t *testing.T) {
	if testing.Short() {
		t.Skip("needs Redis")
	}
	isolate(t)
	port := webtest.FreePorts(t, 1)
	redis := webtest.Start(t, exec.Command("redis-server", "--bind", loopback, "--port", fmt.Sprint(port), "--save", "", "--dir", t.TempDir()), port)
	flags := []string{"-timeout", "1h", "-redis", fmt.Sprintf("redis://%s:%d", loopback, port)}

	d := start(t, flags...)
	b, leaving := d.signIn("user"), d.signIn("user")
	d.count(b, 1, 1)
	kept := leaving.Copy(d.apps[0])
	leaving.Post(d.apps[3]+"/_auth/signout", "", http.StatusSeeOther)
	d.stop()

	d = start(t, flags...)
	d.count(b, 1, 2)
	d.everywhere(kept, "/", http.StatusFound)

	redis.Stop(os.Kill)
	b.Post(d.apps[1]+"/api/counter", "", http.StatusServiceUnavailable)
	b.Get(d.apps[2]+"/", http.StatusServiceUnavailable)
	webtest.NewBrowser(t).Post(d.apps[0]+"/login", "username=user&password=demo", http.StatusServiceUnavailable)
}

func TestRedisErrorsKeepThePassword(t *testing.T) {
	isolate(t)
	rude, err := net.Listen("tcp", loopback+":0")
	if err != nil {
		t.Fatal(err)
	}
	defer rude.Close()
	go func() {
		for c, err := rude.Accept(); err == nil; c, err = rude.Accept() {
			c.Close()
		}
	}()
	for address, want := range map[string]string{
		"redis://:hunter2@" + rude.Addr().String():         "cannot use the server at " + rude.Addr().String(),
		"redis://:hunter2@" + rude.Addr().String() + "/%z": "not a Redis URL",
		rude.Addr().String():                               "not a Redis URL",
	} {
		got := failure(t, "-redis", address)
		webtest.Contains(t, got, want)
		webtest.Equal(t, strings.Contains(got, "hunter2"), false)
	}
}
