package sessions_test

import (
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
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
