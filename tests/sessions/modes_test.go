package sessions_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/aspnet"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// These are the cases of TestSuite that depend on the mode or on the kind of ticket.

func endMode(fixed bool) sessionstore.Config {
	return sessionstore.Config{Mode: sessionstore.End, Timeout: 10 * time.Minute, Fixed: fixed}
}

func followOutlasts(t *testing.T, r *rig) {
	app := r.app(formsauth.Config{}, sessionstore.Config{Timeout: time.Minute, Retention: 4 * time.Hour})
	portal, b := r.portal(formsauth.Config{}), r.Browser()
	b.SignIn(portal, "ada")
	b.Put(app, "k", "v")
	for range 5 {
		for range 12 {
			r.Pass(20 * time.Minute)
			b.Do(portal, nil)
		}
		r.Pass(20 * time.Minute)
		r.keep.Store(0) // only the memory store expires by the test's clock
		reply := b.Request(app, http.MethodGet, "/_auth/status", nil)
		apptest.Equal(t, "kept for the ticket's rest and a retention and a quarter", time.Duration(r.keep.Load()), 10*time.Minute+5*time.Hour)
		apptest.Equal(t, "ticket cookie from status", reply.Set[apptest.TicketCookie], nil)
		b.Do(portal, nil)
	}
	apptest.Equal(t, "after 21 hours in another app", b.Get(app, "k"), "v")
	r.Pass(30 * time.Minute)
	b.Do(app, func(c apptest.Call) {
		c.User.SkipRenewal()
		apptest.Equal(t, "at the ticket's last instant", c.Session().Values["k"], "v")
	})
	r.Pass(time.Millisecond)
	apptest.Equal(t, "after the ticket", b.Get(app, "k"), nil)
	b.SignIn(app, "ada")
	apptest.Equal(t, "after the next sign-in", b.Get(app, "k"), nil)
}

func followLongLogin(t *testing.T, r *rig) {
	const day = 24 * time.Hour
	app, b := r.app(formsauth.Config{Timeout: 60 * day}, sessionstore.Config{}), r.Browser()
	b.SignIn(app, "ada")
	b.Put(app, "k", "v")
	r.Pass(45 * day)
	apptest.Equal(t, "on day 45", b.Get(app, "k"), "v")
	// The codecs of a gorilla store go by the real clock, and would have refused.
	apptest.Equal(t, "warned", strings.Contains(r.Log(), "MaxAge"), r.store != nil)
}

func ownTimeout(t *testing.T, r *rig) {
	for _, c := range []struct {
		mode sessionstore.Mode
		name string
	}{{sessionstore.Independent, "ada"}, {sessionstore.Independent, ""}, {sessionstore.Follow, ""}, {sessionstore.End, ""}} {
		for _, fixed := range []bool{false, true} {
			app := r.app(formsauth.Config{}, sessionstore.Config{Mode: c.mode, Timeout: 10 * time.Minute, Fixed: fixed})
			b := r.Browser()
			if c.name != "" {
				b.SignIn(app, c.name)
			}
			b.Put(app, "k", "v")
			oldID := b.ID(app)
			for range 4 {
				r.Pass(9 * time.Minute)
				b.Do(app, nil)
			}
			apptest.Equal(t, "kept by activity", b.Get(app, "k") == "v", !fixed)
			r.Pass(9 * time.Minute)
			b.Status(app)
			r.Pass(2 * time.Minute)
			apptest.Equal(t, "kept by status", b.Get(app, "k"), nil)
			apptest.Equal(t, "name", b.Name(app), c.name)
			b.Put(app, "other", "v")
			apptest.Equal(t, "same ID", b.ID(app) == oldID, false)
			apptest.Equal(t, "in the next session", b.Get(app, "k"), nil)
		}
	}
}

func endSignsOut(t *testing.T, r *rig) {
	for _, fixed := range []bool{false, true} {
		app, portal, b := r.app(formsauth.Config{}, endMode(fixed)), r.portal(formsauth.Config{}), r.Browser()
		b.SignIn(portal, "ada")
		r.Pass(12 * time.Minute)
		apptest.Equal(t, "on a first visit", b.Name(app), "ada")
		ends := r.Now().Add(10 * time.Minute)
		b.Put(app, "k", "v")
		r.Pass(9 * time.Minute)
		apptest.Equal(t, "status", b.Status(app), apptest.Status{Code: 200, Authenticated: true, Expires: ends.UnixMilli(), CanExtend: !fixed})
		b.Request(app, http.MethodPost, "/_auth/extend", nil)
		if !fixed {
			ends = r.Now().Add(10 * time.Minute)
		}
		apptest.Equal(t, "the deadline after extend", b.Status(app).Expires, ends.UnixMilli())
		apptest.Equal(t, "k", b.Get(app, "k"), "v")

		r.Pass(ends.Sub(r.Now()) + time.Second)
		copied := b.Copy()
		apptest.Equal(t, "after the timeout", b.Name(app), "")
		apptest.Equal(t, "cookies", b.Cookie(apptest.TicketCookie)+b.Cookie(app.Cookie), "")
		apptest.Equal(t, "a copy, in another app", copied.Name(portal), "")
	}
}

func endIsShared(t *testing.T, r *rig) {
	first := r.app(formsauth.Config{}, endMode(false))
	apps := []*apptest.App{first, r.Join(first, formsauth.Config{Timeout: time.Hour}), r.app(formsauth.Config{}, endMode(false))}
	b := r.Browser()
	b.SignIn(first, "ada")
	b.Put(first, "k", "v")
	for _, busy := range apps {
		for range 5 {
			r.Pass(9 * time.Minute)
			b.Do(busy, nil)
		}
		for _, app := range apps {
			apptest.Equal(t, "k", b.Get(app, "k"), "v")
		}
	}
}

func endOutage(t *testing.T, r *rig) {
	app, b := r.app(formsauth.Config{Rules: []formsauth.Rule{{Path: "/guarded", Users: []string{"ada"}, Allow: true}}}, endMode(false)), r.Browser()
	b.SignIn(app, "ada")
	b.Put(app, "k", "v")
	r.down.Store(true)
	reply := b.Request(app, http.MethodGet, "/guarded", nil)
	apptest.Equal(t, "a guarded page", reply.Code, http.StatusServiceUnavailable)
	apptest.Equal(t, "cookies set", len(reply.Set), 0)
	b.Do(app, func(c apptest.Call) {
		if _, err := app.Sessions.Session(c.User); err == nil || !strings.Contains(err.Error(), errDown.Error()) {
			t.Errorf("on an open page: got %v, want the outage", err)
		}
	})
	r.down.Store(false)
	apptest.Equal(t, "afterwards", b.Get(app, "k"), "v")
}

func aspnetCodec(t *testing.T) *aspnet.Codec {
	codec, err := aspnet.NewCodec(aspnet.MachineKey{
		ValidationKey: strings.Repeat("A1", 64), DecryptionKey: strings.Repeat("B2", 32),
		Validation: "HMACSHA256", Decryption: "AES", CompatibilityMode: "Framework45",
	}, aspnet.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return codec
}

func limitedTickets(t *testing.T, r *rig) {
	app := r.app(formsauth.Config{Codec: aspnetCodec(t)}, sessionstore.Config{})
	laptop, phone, bob := r.Browser(), r.Browser(), r.Browser()
	laptop.SignIn(app, "ada")
	phone.SignIn(app, "ada")
	bob.SignIn(app, "bob")
	laptop.Put(app, "k", "laptop")
	phone.Put(app, "k", "phone")
	bob.SetCookie(app.Cookie, laptop.Cookie(app.Cookie))
	apptest.Equal(t, "under another name", bob.Get(app, "k"), nil)
	r.Pass(20 * time.Minute)
	laptop.Do(app, nil)
	apptest.Equal(t, "after a renewal", laptop.Get(app, "k"), "laptop")
	laptop.SignOut(app)
	apptest.Equal(t, "the other device", phone.Get(app, "k"), "phone")
	r.wantRecords(1)
}

func limitedEnd(t *testing.T, r *rig) {
	auth := formsauth.Config{Codec: aspnetCodec(t)}
	app, site := r.app(auth, endMode(false)), r.portal(auth)
	idle, busy := r.Browser(), r.Browser()
	for _, b := range []*apptest.Browser{idle, busy} {
		b.SignIn(site, "ada")
		b.Put(app, "k", "v")
		r.Pass(time.Second)
	}
	for range 3 {
		r.Pass(9 * time.Minute)
		busy.Do(app, nil)
	}
	again, dodger := idle.Copy(), idle.Copy()
	apptest.Equal(t, "the idle device", idle.Name(app), "")
	apptest.Equal(t, "the busy device", busy.Get(app, "k"), "v")
	if r.store == nil {
		dodger.SetCookie(app.Cookie, "")
		apptest.Equal(t, "without the session cookie", dodger.Name(app), "")
	}
	again.SignIn(site, "ada")
	apptest.Equal(t, "after a new sign-in at the other site", again.Name(app), "ada")
	apptest.Equal(t, "the old value", again.Get(app, "k"), nil)

	r.Pass(11 * time.Minute)
	apptest.Equal(t, "the busy device, once idle", busy.Name(app), "")
}

func cutOver(t *testing.T, r *rig) {
	codec := aspnetCodec(t)
	for _, config := range []sessionstore.Config{{}, endMode(false)} {
		before := r.app(formsauth.Config{Codec: codec}, config)
		after := r.app(formsauth.Config{Codec: aspnet.Migrate(codec, r.Keys)}, config)
		ada, bob, idle := r.Browser(), r.Browser(), r.Browser()
		idle.SignIn(before, "eve")
		r.Pass(11 * time.Minute)
		ada.SignIn(before, "ada")
		ada.Put(before, "k", "v")
		oldID := ada.ID(before)
		bob.SignIn(after, "bob")
		bob.SetCookie(after.Cookie, ada.Cookie(before.Cookie))
		apptest.Equal(t, "under another name", bob.Get(after, "k"), nil)
		apptest.Equal(t, "k", ada.Get(after, "k"), "v")
		apptest.Equal(t, "k again", ada.Get(after, "k"), "v")
		apptest.Equal(t, "same ID", ada.ID(after) == oldID, false)
		apptest.Equal(t, "the idle user is signed out", idle.Name(after) == "", config.Mode == sessionstore.End)
	}
}
