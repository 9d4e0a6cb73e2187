package sessions_test

import (
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/web"
)

// These are the cases of TestSuite for what an account page does.

// askingAboutALogin does as the list of logins does, to learn whether one has ended.
func askingAboutALogin(t *testing.T, r *rig) {
	app, here, elsewhere := r.app(formsauth.Config{}, endMode(false)), r.Browser(), r.Browser()
	ticketOf := func(b *apptest.Browser, app *apptest.App) (ticket formsauth.Ticket) {
		b.SignIn(app, "ada")
		b.Do(app, func(c apptest.Call) { ticket = c.User.Ticket() })
		return ticket
	}
	seen, unseen := ticketOf(here, app), ticketOf(elsewhere, r.portal(formsauth.Config{}))
	hasEnded := func(ticket formsauth.Ticket) bool {
		hook, err := app.Sessions.Begin(t.Context(), ticket, nil)
		web.Must(t, err)
		ends, _, _ := hook.Limit()
		return r.Now().After(ends)
	}

	writes := r.writes.Load()
	for _, overdue := range []bool{false, true} {
		r.Pass(6 * time.Minute)
		apptest.Equal(t, "ended", hasEnded(seen), overdue && r.store == nil) // a gorilla store needs the cookie
		apptest.Equal(t, "ended, though this app has yet to see it", hasEnded(unseen), false)
	}
	apptest.Equal(t, "writes", r.writes.Load()-writes, 0)
	apptest.Equal(t, "name after the timeout", here.Name(app), "")
	apptest.Equal(t, "name on a first visit", elsewhere.Name(app), "ada")
}

func listOmitsATimedOutLogin(t *testing.T, r *rig) {
	app, active, idle := r.app(formsauth.Config{Logins: formsauth.NewMemoryLogins()}, endMode(false)), r.Browser(), r.Browser()
	idle.SignIn(app, "ada")
	active.SignIn(app, "ada")
	for _, want := range []int{2, 1} {
		r.Pass(6 * time.Minute)
		active.Do(app, nil)
		writes := r.writes.Load()
		logins, err := app.Auth.Logins(t.Context(), "ada")
		apptest.Check(t, err)
		if r.store != nil { // a gorilla store needs the cookie
			want = 2
		}
		apptest.Equal(t, "logins", len(logins), want)
		apptest.Equal(t, "writes", r.writes.Load()-writes, 0)
	}
}

var everyMode = []sessionstore.Config{
	{}, endMode(false), endMode(true),
	{Mode: sessionstore.Independent, Timeout: 10 * time.Minute},
	{Mode: sessionstore.Independent, Timeout: 10 * time.Minute, Fixed: true},
}

func reauthenticateKeepsTheSession(t *testing.T, r *rig) {
	reauthenticate := func(c apptest.Call) { apptest.Check(t, c.User.Reauthenticate()) }
	read := func(c apptest.Call) { apptest.Equal(t, "cart in the handler", c.Session().Values["cart"], "tea") }
	for _, config := range everyMode {
		app, b := r.app(formsauth.Config{}, config), r.Browser()
		b.SignIn(app, "ada")
		b.Put(app, "cart", "tea")
		for _, steps := range [][]func(apptest.Call){{reauthenticate}, {read, reauthenticate}, {reauthenticate, read}, {reauthenticate, reauthenticate}} {
			r.Pass(time.Minute)
			old, oldID := b.Copy(), b.ID(app)
			b.Do(app, func(c apptest.Call) {
				for _, step := range steps {
					step(c)
				}
			})
			apptest.Equal(t, "cart", b.Get(app, "cart"), "tea")
			apptest.Equal(t, "same ID", b.ID(app) == oldID, false)
			apptest.Equal(t, "name, by the old cookies", old.Copy().Name(app), "")
			apptest.Equal(t, "cart, by the old cookies", old.Copy().Get(app, "cart"), nil)
			old.Put(app, "planted", "value")
			apptest.Equal(t, "a value written with the old cookies", b.Get(app, "planted"), nil)
		}
	}
}

func reauthenticateKeepsTheTimeout(t *testing.T, r *rig) {
	for _, config := range everyMode[1:] {
		app, b := r.app(formsauth.Config{}, config), r.Browser()
		b.SignIn(app, "ada")
		b.Put(app, "cart", "tea")
		r.Pass(6 * time.Minute)
		b.Do(app, func(c apptest.Call) { apptest.Check(t, c.User.Reauthenticate()) })
		r.Pass(6 * time.Minute)
		apptest.Equal(t, "timed out, 12 minutes after the start", b.Get(app, "cart") == nil, config.Fixed)
		r.Pass(11 * time.Minute)
		apptest.Equal(t, "cart, after idling", b.Get(app, "cart"), nil)
		apptest.Equal(t, "signed out, after idling", b.Name(app) == "", config.Mode == sessionstore.End)
	}
}
