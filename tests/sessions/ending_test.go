package sessions_test

import (
	"context"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

func lateRequestAfterCutoff(t *testing.T, r *rig) {
	app, b, other := r.plainApp(), r.Browser(), r.Browser()
	b.SignIn(app, "ada")
	release := b.Hold(app, nil, func(c apptest.Call) { c.Session().Values["late"] = "write" })
	other.SignIn(app, "ada")
	other.Do(app, func(c apptest.Call) { apptest.Check(t, c.User.SignOutEverywhere()) })
	b.SignIn(app, "ada")
	b.Put(app, "cart", "tea")
	release()
	apptest.Equal(t, "cart", b.Get(app, "cart"), "tea")
}

func cookielessRequest(t *testing.T, r *rig) {
	app, portal := r.plainApp(), r.portal(formsauth.Config{})
	for _, staleCookie := range []bool{false, true} {
		b, visitor := r.Browser(), r.Browser()
		if staleCookie {
			b.SignIn(app, "bob")
			b.Put(app, "cart", "coffee")
		}
		b.SignIn(portal, "ada")
		b.Put(app, "cart", "tea")
		visitor.Put(app, "token", "t")
		b.SetCookie(app.Cookie, visitor.Cookie(app.Cookie))

		var want any // a gorilla store has no way to a session but its cookie
		if r.store == nil {
			want = "tea"
		}
		apptest.Equal(t, "cart", b.Get(app, "cart"), want)
	}
}

func refusedAccount(t *testing.T, r *rig) {
	var refusal error
	app := r.app(formsauth.Config{CheckInterval: 1, CheckAccount: func(context.Context, formsauth.Ticket) ([]string, error) {
		return nil, refusal
	}}, sessionstore.Config{})
	b := r.Browser()
	b.SignIn(app, "ada")
	b.Put(app, "cart", "tea")
	refusal = formsauth.ErrAccountRefused
	r.Pass(1)
	apptest.Equal(t, "name", b.Name(app), "")
	apptest.Equal(t, "cookie", b.Cookie(app.Cookie), "")
	r.wantRecords(0)
}

func lateResponse(t *testing.T, r *rig) {
	app := r.plainApp()
	for name, end := range map[string]func(*apptest.Browser){
		"sign-out": func(b *apptest.Browser) { b.SignOut(app) },
		"expiry":   func(*apptest.Browser) { r.Pass(time.Hour) },
	} {
		b := r.Browser()
		b.SignIn(app, "ada")
		release := b.Hold(app, func(c apptest.Call) {
			c.Session().Values["late"] = "write"
			apptest.Check(t, app.Sessions.SaveNow(c.User))
		}, nil)
		end(b)
		b.SetCookie("__Host-formsauth", "") // as a browser drops a persistent cookie
		b.SignIn(app, "bob")
		b.Put(app, "cart", "tea")
		apptest.Equal(t, "late cookies after "+name, len(release().Set), 0)
		apptest.Equal(t, "cart after "+name, b.Get(app, "cart"), "tea")
	}
}
