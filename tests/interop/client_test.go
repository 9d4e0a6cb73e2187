package interop_test

import (
	"log/slog"
	"net/http"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apps"
	"github.com/formsauth/formsauth/tests/internal/web"
)

var must, newKeys = web.Must, web.NewKeys

func newAuth(t *testing.T, config formsauth.Config) *formsauth.Auth {
	t.Helper()
	config.Logger = slog.New(slog.DiscardHandler)
	auth, err := formsauth.New(config)
	must(t, err)
	return auth
}

// A client sends targets exactly as they are spelled, to one app.
type client struct{ web.Conn }

func start(t *testing.T, f apps.Framework, app apps.App) *client {
	t.Helper()
	addr, stop, err := f.Start(app)
	must(t, err)
	c := &client{web.Conn{Addr: addr}}
	t.Cleanup(func() { c.HangUp(); stop() })
	return c
}

func (c *client) get(t *testing.T, target string, cookies ...*http.Cookie) web.Reply {
	t.Helper()
	r, err := c.Get(target, cookies...)
	if err != nil {
		t.Fatalf("GET %s: %v", target, err)
	}
	return r
}

// serving makes a framework of a handler that is already built.
func serving(handler http.Handler) apps.Framework {
	return apps.Framework{Name: "handler", Build: func(apps.App) apps.Server { return &http.Server{Handler: handler} }}
}

// dueLogin also returns the cookie of ada, whose ticket is due for renewal.
func dueLogin(t *testing.T) (*formsauth.Auth, *http.Cookie) {
	keys := newKeys(t)
	ada, _ := web.DueLogin(t, keys)
	return newAuth(t, formsauth.Config{Codec: keys}), ada
}
