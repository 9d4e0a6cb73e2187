package interop_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
	"github.com/formsauth/formsauth/tests/internal/apps"
	"github.com/formsauth/formsauth/tests/internal/web"
)

func TestChi(t *testing.T) {
	auth, ada := dueLogin(t)
	r := chi.NewRouter()
	r.Use(middleware.Compress(5), httpauth.Middleware(auth), middleware.NoCache)
	r.Post("/login", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, httpauth.User(r).SignIn(formsauth.Login{Name: "bob"}))
	})
	r.Route("/teams/{team}", func(r chi.Router) {
		r.Use(httpauth.Require())
		r.Get("/", func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, httpauth.User(r).Name(), " in ", chi.URLParam(r, "team"))
		})
		r.With(httpauth.Require("admin")).Get("/settings", func(http.ResponseWriter, *http.Request) {})
	})
	c := start(t, serving(r), apps.App{})

	if got := c.get(t, "/teams/red"); got.Status != 302 {
		t.Errorf("anonymous: got %+v, want a redirect", got)
	}
	for target, want := range map[string]web.Reply{
		"/teams/red":          {Status: 200, Body: "ada in red"},
		"/teams/red/settings": {Status: 403},
		"/unknown":            {Status: 404},
		"/login":              {Status: 405},
	} {
		if got := c.get(t, target, ada); got.Status != want.Status || !strings.HasPrefix(got.Body, want.Body) || len(got.Cookies) != 2 {
			t.Errorf("%s: got %+v, want %+v with a renewal", target, got, want)
		}
	}
	if got := c.get(t, "/_auth/status", ada); !strings.Contains(got.Body, `"name":"ada"`) {
		t.Errorf("status: got %+v", got)
	}
}
