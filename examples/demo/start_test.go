package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/examples/internal/webtest"
)

func TestBadFlagsAreNamed(t *testing.T) {
	isolate(t)
	for flags, want := range map[string]string{
		"-port 0":                          "-port is 0",
		"-port 65533":                      "-port is 65533",
		"-timeout 90":                      "needs a unit",
		"-timeout 0":                       "-timeout is 0s",
		"-timeout 10000h":                  "400 days",
		"-warn -1s":                        "-warn is -1s",
		"-session forever":                 "follow, end or independent",
		"-session-timeout 0":               "-session-timeout is 0s",
		"-session end -session-timeout 1m": "raise -timeout to 2m0s, or lower -session-timeout to 45s",
		"-webconfig missing.config":        "missing.config",
		"-db a.db -redis redis://a":        "give one of them",
		"-db mysql://localhost/shop":       "not PostgreSQL's",
		"-db missing/demo.db":              "cannot use missing/demo.db",
		"-colour":                          "-help lists",
		"8080":                             `"8080" is not a flag`,
	} {
		webtest.Contains(t, failure(t, strings.Fields(flags)...), want)
	}
}

func TestEveryModeStartsAtAnyTimeout(t *testing.T) {
	isolate(t)
	for _, mode := range []string{"follow", "end", "independent"} {
		for _, timeout := range []string{"1s", "6s", "9600h"} {
			d := start(t, "-session", mode, "-timeout", timeout)
			d.count(d.signIn("user"), 2, 1)
			d.stop()
		}
	}
}

func TestHelp(t *testing.T) {
	var out bytes.Buffer
	if err := run(t.Context(), []string{"-help"}, &out, time.Now); !errors.Is(err, flag.ErrHelp) {
		t.Errorf("got %v, want flag.ErrHelp", err)
	}
	webtest.Contains(t, out.String(), "-session-timeout", "FORMSAUTH_KEY")
}

func TestABusyPortIsNamedAndTheOthersAreFreed(t *testing.T) {
	isolate(t)
	port := webtest.FreePorts(t, 4)
	busy, err := net.Listen("tcp", fmt.Sprintf("%s:%d", loopback, port+2))
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	for range 2 {
		webtest.Contains(t, failure(t, "-port", fmt.Sprint(port)), fmt.Sprintf("the fiber app cannot have port %d", port+2), "-port")
	}
}

func TestARestartKeepsTheLogin(t *testing.T) {
	path := isolate(t)
	d := start(t)
	b := d.signIn("user")
	output := d.stop()
	start(t).everywhere(b, "/", http.StatusOK)

	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	webtest.Equal(t, info.Mode(), 0o600)
	key, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	webtest.Contains(t, output, path)
	webtest.Equal(t, strings.Contains(output, strings.TrimSpace(string(key))), false)

	writeFile(t, path, "garbled")
	webtest.Contains(t, failure(t), path, "delete it")
}

func TestDemosThatStartTogetherAgreeOnAKey(t *testing.T) {
	path := isolate(t)
	keys := make([]string, 8)
	var demos sync.WaitGroup
	for i := range keys {
		demos.Go(func() { _, keys[i], _ = cachedKey() })
	}
	demos.Wait()
	for _, key := range keys {
		if key == "" || key != keys[0] {
			t.Fatal("the keys differ")
		}
	}
	files, _ := os.ReadDir(filepath.Dir(path))
	webtest.Equal(t, len(files), 1)
}

func TestTheKeyInTheEnvironmentWins(t *testing.T) {
	path := isolate(t)
	t.Setenv("FORMSAUTH_KEY", formsauth.GenerateKey())
	b := start(t).signIn("user")
	start(t).everywhere(b, "/", http.StatusOK)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a key file was made: %v", err)
	}
	t.Setenv("FORMSAUTH_KEY", "")
	start(t).everywhere(b, "/", http.StatusFound)
	t.Setenv("FORMSAUTH_KEY", "short")
	webtest.Contains(t, failure(t), "FORMSAUTH_KEY")
}

func TestItRunsWithoutACacheFolder(t *testing.T) {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData", "FORMSAUTH_KEY"} {
		t.Setenv(name, "")
	}
	d := start(t)
	d.everywhere(d.signIn("user"), "/", http.StatusOK)
	webtest.Contains(t, d.stop(), "for this run only", "sign-outs are in memory")
}
