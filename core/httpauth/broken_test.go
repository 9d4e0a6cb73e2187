package httpauth_test

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/adaptertest"
	"github.com/formsauth/formsauth/core/httpauth"
)

// The suite must fail an adapter that has one of the usual faults. A failure
// cannot be caught, so each run is a process of its own.
func TestSuiteFailsBrokenAdapters(t *testing.T) {
	faults := map[string]string{ // and the case that must find each
		"commits early":        "LastChangeWins",
		"commits late":         "EveryKindOfResponse",
		"hides Flush":          "Stream",
		"ignores refusal":      "PathSpellings",
		"reads the first line": "SameName",
		"never ends":           "KeptValues",
	}
	if fault := os.Getenv("FORMSAUTH_TEST_FAULT"); fault != "" {
		adaptertest.Run(t, func(app adaptertest.App, l net.Listener) error {
			return (&http.Server{Handler: broken(fault, app.Auth, routes(app)), ErrorLog: app.ErrorLog}).Serve(l)
		})
		return
	}
	run := func(fault, cases string) (string, error) {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$/^("+cases+")$")
		cmd.Env = append(os.Environ(), "FORMSAUTH_TEST_FAULT="+fault, "GORACE=atexit_sleep_ms=0")
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	for fault, name := range faults {
		if out, err := run("none", name); err != nil {
			t.Errorf("%s fails an adapter with no fault: %v\n%s", name, err, out)
		}
		if out, err := run(fault, name); err == nil || !strings.Contains(out, "the rule: ") {
			t.Errorf("%s does not fail an adapter that %s: %v\n%s", name, fault, err, out)
		}
	}
}

func broken(fault string, auth *formsauth.Auth, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if lines := r.Header["Cookie"]; fault == "reads the first line" && len(lines) > 1 {
			r.Header["Cookie"] = lines[:1]
		}
		x := new(httpauth.Exchange)
		r, reply := x.Begin(auth, w, r)
		if fault != "never ends" {
			defer x.End()
		}
		if fault != "commits late" {
			w = x
		}
		switch fault {
		case "commits early":
			x.Commit()
		case "hides Flush":
			w = struct{ http.ResponseWriter }{w}
		case "ignores refusal":
			reply = nil
		}
		if reply != nil {
			reply.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}
