package formsauth_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	formsauth "github.com/formsauth/formsauth/core"
)

// flakyList is a list of logins that counts its calls, and fails from a given one on.
type flakyList struct {
	formsauth.Logins
	calls, failFrom atomic.Int64
}

func (l *flakyList) fails() bool {
	n, from := l.calls.Add(1), l.failFrom.Load()
	return from != 0 && n >= from
}

func (l *flakyList) SaveLogin(ctx context.Context, name string, id formsauth.SignInID, record string, keep time.Duration) error {
	if l.fails() {
		return errDown
	}
	if len(record) > 2048 || !utf8.ValidString(record) || strings.Contains(record, "\x00") {
		return fmt.Errorf("no store need take %q", record)
	}
	return l.Logins.SaveLogin(ctx, name, id, record, keep)
}

func (l *flakyList) LoadLogins(ctx context.Context, name string) (map[formsauth.SignInID]string, error) {
	if l.fails() {
		return nil, errDown
	}
	return l.Logins.LoadLogins(ctx, name)
}

func (l *flakyList) failIn(calls int64) { l.failFrom.Store(l.calls.Load() + calls) }

func newListedApp(t *testing.T, c formsauth.Config) (*app, *flakyList, *flakyStore) {
	list, store := &flakyList{Logins: formsauth.NewMemoryLogins()}, newFlakyStore()
	c.Logins, c.Revocations = list, store
	return newApp(t, c), list, store
}

func (a *app) logins(name string) []formsauth.ActiveLogin {
	return must(a.auth.Logins(a.t.Context(), name))
}

func TestListIsWrittenOnlyAtSignInAndRenewal(t *testing.T) {
	a, list, _ := newListedApp(t, formsauth.Config{MaxLogins: 3})
	j := jar{}
	a.mustCall(j, signIn(formsauth.Login{Name: "ada", Device: "Ada's phone"}))
	calls := list.calls.Load()
	a.advance(14 * time.Minute)
	a.get(j)
	a.do(j, "GET /_auth/status", nil)
	a.mustCall(j, func(u *formsauth.User) error { return u.Update(nil, "new") })
	equal(t, "calls without a renewal", list.calls.Load(), calls)

	a.advance(time.Minute)
	a.do(j, "GET /", nil, "User-Agent", "another")
	equal(t, "calls for a renewal", list.calls.Load(), calls+2)
	equal(t, "login", a.logins("ada")[0], formsauth.ActiveLogin{
		ID: j.ticket().ID, SignedIn: epoch, Renewed: a.now(), Expires: a.now().Add(30 * time.Minute), Device: "Ada's phone",
	})
}

func TestDeviceIsOneBoundedLine(t *testing.T) {
	for given, want := range map[string]string{
		"a\x00b\r\nc\u202ed\u2028e":    "a b  c d e",
		"\xff\xfe":                     "\ufffd\ufffd",
		"x" + strings.Repeat("é", 200): "x" + strings.Repeat("é", 127),
		strings.Repeat("<", 5000):      strings.Repeat("<", 256),
		" \t\x00":                      "the browser",
	} {
		a, _, _ := newListedApp(t, formsauth.Config{})
		a.do(nil, "POST /", func(u *formsauth.User) {
			isError(t, u.SignIn(formsauth.Login{Name: "ada", Device: given}), nil)
		}, "User-Agent", "the browser")
		equal(t, "device", a.logins("ada")[0].Device, want)
	}
}

func TestWhileTheListIsDown(t *testing.T) {
	for failing := range int64(3) { // a sign-in loads, saves and loads again
		a, list, _ := newListedApp(t, formsauth.Config{MaxLogins: 2})
		first, second := a.signIn("ada"), a.signIn("ada")
		for _, call := range []func(*formsauth.User) error{signIn(formsauth.Login{Name: "ada"}), (*formsauth.User).Reauthenticate} {
			before := maps.Clone(first)
			list.failIn(1 + failing)
			isError(t, a.call(first, call), errDown)
			equal(t, "cookies kept", maps.Equal(first, before), true)
			equal(t, "the old login", a.get(first).name(), "ada")
		}

		_, err := a.auth.Logins(t.Context(), "ada")
		isError(t, err, errDown)
		isError(t, a.call(first, func(u *formsauth.User) error { return u.SignOutLogin(second.ticket().ID) }), errDown)
		a.advance(20 * time.Minute)
		a.log.take()
		equal(t, "cookies of a renewal", len(a.get(first).setCookies()), 2)
		contains(t, a.log.take(), "listing a renewal")
		a.mustCall(second, (*formsauth.User).SignOut)
		list.failFrom.Store(0)
		equal(t, "listed, with no sign-in that failed", len(a.logins("ada")), 1)
	}
}

func TestLimitHoldsForALoginRenewedWhileTheListWasDown(t *testing.T) {
	a, list, _ := newListedApp(t, formsauth.Config{MaxLogins: 1})
	first := a.signIn("ada")
	a.advance(29 * time.Minute)
	list.failIn(1)
	a.get(first)
	list.failFrom.Store(0)
	a.advance(10 * time.Minute) // its record has expired, and its ticket has not
	equal(t, "before", a.get(first).name(), "ada")
	second := a.signIn("ada")
	equal(t, "first", a.get(first).name(), "")
	equal(t, "second", a.get(second).name(), "ada")
}

func TestListAtItsBoundRevokesBeforeItRemoves(t *testing.T) {
	a, list, store := newListedApp(t, formsauth.Config{})
	oldest, next := a.signIn("ada"), a.signIn("ada")
	for range 99 {
		a.signIn("ada")
	}
	equal(t, "records", len(must(list.LoadLogins(t.Context(), "ada"))), 100)
	equal(t, "the oldest", a.get(oldest).name(), "")

	readOnly := a.sibling(formsauth.Config{Logins: list, Revocations: refusingStore{store}})
	isError(t, readOnly.call(jar{}, signIn(formsauth.Login{Name: "ada"})), errDown)
	logins := a.logins("ada")
	equal(t, "listed", len(logins), 100)
	equal(t, "the last listed", logins[99].ID, next.ticket().ID)
}

// refusingStore answers lookups, and takes no revocation.
type refusingStore struct{ formsauth.Revocations }

func (refusingStore) RevokeID(context.Context, formsauth.SignInID, time.Duration) error {
	return errDown
}

func TestRacingSignInsKeepTheLimit(t *testing.T) {
	c := formsauth.Config{Logins: formsauth.NewMemoryLogins(), Revocations: formsauth.NewMemoryRevocations(), MaxLogins: 2}
	a := newApp(t, c)
	apps := [...]*app{a, a.sibling(c)}
	for round := range 50 {
		name, jars := fmt.Sprint("user", round), make([]jar, 6)
		var wg sync.WaitGroup
		for i := range jars {
			wg.Go(func() { jars[i] = apps[i%2].signIn(name) })
		}
		wg.Wait()
		working := len(slices.DeleteFunc(jars, func(j jar) bool { return a.get(j).name() == "" }))
		equal(t, "logins that work", working, 2)
		equal(t, "logins listed", len(a.logins(name)), 2)
	}
}

func TestNewRefusesAListThatItCannotKeep(t *testing.T) {
	type config = formsauth.Config
	shared := formsauth.NewMemoryLogins()
	newApp(t, config{Logins: shared})
	for want, c := range map[string]config{
		"needs Config.Logins":             {MaxLogins: 1},
		"Config.MaxLogins is -1":          {MaxLogins: -1, Logins: formsauth.NewMemoryLogins()},
		"Config.MaxLogins is 1001":        {MaxLogins: 1001, Logins: formsauth.NewMemoryLogins()},
		"nil pointer":                     {Logins: (*flakyList)(nil)},
		"tickets have no ID":              {Logins: formsauth.NewMemoryLogins(), Codec: limitedCodec()},
		"Config.Revocations is in memory": {Logins: &flakyList{}},
		"has other revocations":           {Logins: shared},
	} {
		c.Codec = cmp.Or[formsauth.Codec](c.Codec, ring(testKey))
		_, err := formsauth.New(c)
		contains(t, fmt.Sprint(err), want)
	}
	a := newApp(t, config{})
	_, err := a.auth.Logins(t.Context(), "ada")
	contains(t, fmt.Sprint(err), "set Config.Logins")
}

func TestUnreadableRecordCanBeSeenAndEnded(t *testing.T) {
	a, list, _ := newListedApp(t, formsauth.Config{})
	first, second := a.signIn("ada"), a.signIn("ada")
	isError(t, list.SaveLogin(t.Context(), "ada", second.ticket().ID, "garbled", day), nil)
	equal(t, "the last listed", a.logins("ada")[1], formsauth.ActiveLogin{ID: second.ticket().ID})
	a.mustCall(first, func(u *formsauth.User) error { return u.SignOutLogin(second.ticket().ID) })
	equal(t, "name", a.get(second).name(), "")
}

func TestParseSignInID(t *testing.T) {
	id := sampleTicket().ID
	equal(t, "ID", must(formsauth.ParseSignInID(strings.ToUpper(id.String()))), id)
	for _, text := range []string{"", id.String()[2:], id.String() + "00", "zz" + id.String()[2:], strings.Repeat("\n", 5000)} {
		got, err := formsauth.ParseSignInID(text)
		contains(t, fmt.Sprint(err), "32 hex digits")
		equal(t, "ID", got, formsauth.SignInID{})
		equal(t, "short error", len(fmt.Sprint(err)) < 200, true)
	}
}
