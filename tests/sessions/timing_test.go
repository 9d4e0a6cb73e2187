package sessions_test

import (
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// These are the cases of TestSuite in which a request is slow, late or repeated.

func slowRequest(t *testing.T, r *rig) {
	for _, c := range []struct {
		mode sessionstore.Mode
		name string
	}{{sessionstore.End, "ada"}, {sessionstore.Independent, "ada"}, {sessionstore.Follow, ""}} {
		read := func(c apptest.Call) { apptest.Equal(t, "cart in the slow request", c.Session().Values["cart"], "tea") }
		for _, use := range [][2]func(apptest.Call){{nil, nil}, {read, nil}, {nil, read}} {
			app, b := r.app(formsauth.Config{}, sessionstore.Config{Mode: c.mode, Timeout: 10 * time.Minute}), r.Browser()
			if c.name != "" {
				b.SignIn(app, c.name)
			}
			b.Put(app, "cart", "tea")
			if kept := time.Duration(r.keep.Load()); kept < 15*time.Minute { // only the memory store expires by the test's clock
				t.Errorf("the store keeps the session for %v", kept)
			}
			r.Pass(2 * time.Minute) // in mode end, this uses up what the record has to spare
			b.Do(app, nil)
			r.Pass(10*time.Minute - 10*time.Second)
			release := b.Hold(app, use[0], use[1])
			r.Pass(3 * time.Minute)
			release()
			apptest.Equal(t, "name", b.Name(app), c.name)
			apptest.Equal(t, "cart", b.Get(app, "cart"), "tea")
		}
	}
}

func tooSlowRequest(t *testing.T, r *rig) {
	app, b := r.app(formsauth.Config{Timeout: 5 * time.Hour}, endMode(false)), r.Browser()
	b.SignIn(app, "ada")
	b.Put(app, "cart", "tea")
	release := b.Hold(app, nil, nil)
	r.Pass(2 * time.Hour)
	release()
	apptest.Equal(t, "name", b.Name(app), "")
}

func doubleClick(t *testing.T, r *rig) {
	want := any("tea")
	if r.kind == fileStore { // which has no way to a session but its cookie
		want = nil
	}
	for _, config := range []sessionstore.Config{{}, endMode(false), {Mode: sessionstore.Independent}} {
		app, b := r.app(formsauth.Config{}, config), r.Browser()
		b.Put(app, "cart", "tea")
		b.Put(app, "challenge", "used once")
		old := b.Copy()
		click := func(c apptest.Call) {
			s := c.Session()
			delete(s.Values, "challenge")
			s.Values["greeting"] = "hello"
			apptest.Check(t, c.User.SignIn(formsauth.Login{Name: "ada"}))
		}
		for range 2 { // the browser drops these answers
			b.Copy().Do(app, click)
			r.Pass(time.Second)
		}
		if r.kind != cookieStore {
			apptest.Equal(t, "cart, by the old cookie", old.Get(app, "cart"), nil)
		}
		old.Put(app, "planted", "value")
		b.Do(app, click)
		apptest.Equal(t, "cart", b.Get(app, "cart"), want)
		apptest.Equal(t, "greeting", b.Get(app, "greeting"), "hello")
		apptest.Equal(t, "a value that the sign-in deleted", b.Get(app, "challenge"), nil)
		apptest.Equal(t, "a value written with the old cookie", b.Get(app, "planted"), nil)
	}
}

func doubleClickLimits(t *testing.T, r *rig) {
	app, b := r.plainApp(), r.Browser()
	b.Put(app, "cart", "tea")
	bob, soon, late := b.Copy(), b.Copy(), b.Copy()
	b.SignIn(app, "ada")
	b.Put(app, "secret", "ada's")
	bob.SignIn(app, "bob")
	soon.SignIn(app, "ada")
	r.Pass(31 * time.Second)
	late.SignIn(app, "ada")
	for who, other := range map[string]*apptest.Browser{"another name": bob, "a repeat": soon, "a late repeat": late} {
		apptest.Equal(t, "a value from after the sign-in, for "+who, other.Get(app, "secret"), nil)
		if other != soon && r.kind != cookieStore {
			apptest.Equal(t, "cart, for "+who, other.Get(app, "cart"), nil)
		}
	}
}

func restartedSession(t *testing.T, r *rig) {
	for _, config := range []sessionstore.Config{{Retention: time.Minute}, endMode(false), {Mode: sessionstore.Independent}} {
		app, b := r.app(formsauth.Config{}, config), r.Browser()
		b.SignIn(app, "ada")
		b.Put(app, "cart", "tea")
		late := b.Copy()
		b.Do(app, func(c apptest.Call) { c.Session().Options.MaxAge = -1 })
		late.Do(app, nil)
		b.Put(app, "cart", "coffee")
		writes := r.writes.Load()
		for range 30 {
			r.Pass(9 * time.Minute)
			b.Do(app, nil)
		}
		apptest.Equal(t, "carried forward", r.writes.Load() > writes, true)
		apptest.Equal(t, "cart", b.Get(app, "cart"), "coffee")
	}
}
