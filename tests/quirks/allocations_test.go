//go:build !race

package quirks

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	fiber2 "github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"github.com/formsauth/formsauth/adapters/fiberauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// A handler's own Cache-Control takes one allocation: net/http's for the line, or
// the copy that fiber's adapter makes of it.
func TestAllocationsOfAGuard(t *testing.T) {
	s := newSite(t, formsauth.Config{})
	cookie := strings.TrimPrefix(s.as("ada", fresh), "Cookie: ")
	mux, app := http.NewServeMux(), fiber2.New()
	app.Use(fiberauth.Middleware(s.auth))
	for _, p := range pages {
		mux.Handle(p.method+" "+p.path, p.handler())
	}
	plain, fast := httpauth.Middleware(s.auth)(mux), withFiberPages(app).Handler()

	for name, client := range map[string]func(path string) func() string{
		"ServeMux": func(path string) func() string {
			r, w := httptest.NewRequest("GET", path, nil), httptest.NewRecorder()
			r.Header.Set("Cookie", cookie)
			return func() string { clear(w.Header()); w.Body.Reset(); plain.ServeHTTP(w, r); return w.Body.String() }
		},
		"fiber": func(path string) func() string {
			c := new(fasthttp.RequestCtx)
			c.Request.SetRequestURI(path)
			c.Request.Header.Set("Cookie", cookie)
			return func() string { c.Response.Reset(); c.ResetUserValues(); fast(c); return string(c.Response.Body()) }
		},
	} {
		count := func(path string) float64 {
			request := client(path)
			return testing.AllocsPerRun(200, func() {
				if got := request(); got != "page:ada" {
					t.Fatalf("%s %s: got %q", name, path, got)
				}
			})
		}
		if open, guarded, own := count("/open"), count("/required"), count("/required/kept"); guarded > open || own > open+1 {
			t.Errorf("%s: %v allocations for an open page, %v for a guarded one, %v with its own header", name, open, guarded, own)
		}
	}
}
