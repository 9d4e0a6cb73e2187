package main

import (
	"net/http"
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
