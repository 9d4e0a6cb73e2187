package sessions_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

type discard http.Header

func (d discard) Header() http.Header         { return http.Header(d) }
func (d discard) Write(p []byte) (int, error) { return len(p), nil }
func (d discard) WriteHeader(int)             {}

// BenchmarkRequest measures a signed-in request whose session holds two values,
// beside the same request in an app without sessions.
func BenchmarkRequest(b *testing.B) {
	for _, c := range []struct {
		name   string
		config sessionstore.Config
	}{
		{"follow", sessionstore.Config{}},
		{"end", sessionstore.Config{Mode: sessionstore.End, Timeout: 10 * time.Minute}},
		{"independent", sessionstore.Config{Mode: sessionstore.Independent}},
		{"follow-CookieStore", sessionstore.Config{Store: newCookieStore()}},
	} {
		w := apptest.NewWorld(b)
		app, browser := w.App(formsauth.Config{}, c.config), w.Browser()
		browser.SignIn(app, "ada.lovelace@example")
		browser.Put(app, "theme", "dark")
		browser.Put(app, "count", 0)
		run := func(name string, auth *formsauth.Auth, handler http.HandlerFunc) {
			b.Run(name, func(b *testing.B) {
				r, out := httptest.NewRequest(http.MethodGet, "/", nil), discard{}
				browser.Send(r)
				h := httpauth.Middleware(auth)(handler)
				b.ReportAllocs()
				for b.Loop() {
					clear(out)
					h.ServeHTTP(out, r)
				}
			})
		}
		values := func(r *http.Request) map[any]any {
			s, err := app.Sessions.Session(httpauth.User(r))
			if err != nil || s.Values["theme"] != "dark" {
				b.Fatal("no session:", err)
			}
			return s.Values
		}
		nothing := func(http.ResponseWriter, *http.Request) {}

		if c.name == "follow" {
			bare, err := formsauth.New(formsauth.Config{Codec: w.Keys, Now: w.Now})
			apptest.Check(b, err)
			run("no-sessions", bare, nothing)
		}
		run(c.name+"/unused", app.Auth, nothing)
		run(c.name+"/read", app.Auth, func(_ http.ResponseWriter, r *http.Request) { values(r) })
		n := 0
		run(c.name+"/write", app.Auth, func(_ http.ResponseWriter, r *http.Request) {
			n++
			values(r)["count"] = n
		})
	}
}
