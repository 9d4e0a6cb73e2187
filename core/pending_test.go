package formsauth_test

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/aspnet"
)

const pendingName = ticketName + "-pending"

func (a *app) begin(who formsauth.Login) jar {
	a.t.Helper()
	j := jar{}
	a.mustCall(j, func(u *formsauth.User) error { return u.BeginSignIn(who) })
	return j
}

func (a *app) pending(j jar) (who formsauth.Login, found bool) {
	a.do(j, "GET /", func(u *formsauth.User) { who, found = u.PendingSignIn() })
	return who, found
}

func (a *app) isPending(j jar) bool {
	_, found := a.pending(j)
	return found
}

func sampleLogin() formsauth.Login {
	return formsauth.Login{Name: "ada", Roles: list("admin", "editor"), UserData: "1\n2\n\x00\xff", Persistent: true, Lifetime: 14 * day, Device: "phone"}
}

func TestPendingSignInKeepsTheWholeLogin(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.begin(sampleLogin())
	a.advance(10 * time.Minute)
	if got, _ := a.sibling(formsauth.Config{}).pending(j); !reflect.DeepEqual(got, sampleLogin()) {
		t.Errorf("got %+v", got)
	}
	a.advance(time.Millisecond)
	equal(t, "pending after ten minutes", a.isPending(j), false)
}

func TestWhatEndsAPendingSignIn(t *testing.T) {
	for name, end := range map[string]func(*app, jar){
		"RevokeUser":        func(a *app, _ jar) { isError(t, a.auth.RevokeUser(t.Context(), "ada"), nil) },
		"SignOutEverywhere": func(a *app, _ jar) { a.mustCall(a.signIn("ada"), (*formsauth.User).SignOutEverywhere) },
		"SignOutOthers":     func(a *app, _ jar) { a.mustCall(a.signIn("ada"), (*formsauth.User).SignOutOthers) },
		"SignOut":           func(a *app, j jar) { a.mustCall(j, (*formsauth.User).SignOut) },
		"SignIn as another": func(a *app, j jar) { a.mustCall(j, signIn(formsauth.Login{Name: "bob"})) },
		"BeginSignIn": func(a *app, j jar) {
			a.mustCall(j, func(u *formsauth.User) error { return u.BeginSignIn(sampleLogin()) })
		},
		"Reauthenticate": func(a *app, j jar) {
			maps.Copy(j, a.signIn("ada"))
			a.mustCall(j, (*formsauth.User).Reauthenticate)
		},
	} {
		a := newApp(t, formsauth.Config{})
		j := a.begin(sampleLogin())
		stolen := maps.Clone(j)
		equal(t, "before "+name, a.isPending(stolen), true)
		end(a, j)
		equal(t, "after "+name, a.isPending(stolen), false)
		equal(t, "a new one after "+name, a.isPending(a.begin(sampleLogin())), true)
	}
}

func TestPasswordResetDuringTheSecondFactorFailsTheSignIn(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.begin(sampleLogin())
	contains(t, fmt.Sprint(a.call(j, func(u *formsauth.User) error {
		who, _ := u.PendingSignIn()
		isError(t, a.auth.RevokeUser(t.Context(), "ada"), nil)
		return u.SignIn(who)
	})), "pending sign-in has ended")
	equal(t, "ticket", j[ticketName], "")
}

func TestBadPendingCookieIsNone(t *testing.T) {
	store := newFlakyStore()
	a := newApp(t, formsauth.Config{Revocations: store})
	good := a.begin(sampleLogin())[pendingName]
	for _, value := range []string{
		"x", good[:len(good)-2], good + "AAAA", strings.Repeat("A", 5000), a.signIn("ada")[ticketName],
		a.sibling(formsauth.Config{Realm: "other"}).begin(sampleLogin())[pendingName],
		a.sibling(formsauth.Config{Codec: ring(otherKey)}).begin(sampleLogin())[pendingName],
	} {
		j := jar{pendingName: value}
		equal(t, "pending", a.isPending(j), false)
		a.mustCall(j, signIn(sampleLogin()))
		equal(t, "cookie after a sign-in", j[pendingName], "")
	}

	j := jar{pendingName: good}
	store.down.Store(true)
	equal(t, "pending while the store is down", a.isPending(j), false)
	store.down.Store(false)
	equal(t, "pending afterwards", a.isPending(j), true)
}

// realmless is a codec that ignores realms, though it does not say so.
type realmless struct{ *formsauth.KeyRing }

func (c realmless) Seal(_ string, t formsauth.Ticket) (string, error) { return c.KeyRing.Seal("", t) }
func (c realmless) Open(_, value string) (formsauth.Ticket, error)    { return c.KeyRing.Open("", value) }

func TestBeginSignInRefusesWhatItCannotKeep(t *testing.T) {
	for _, tc := range []struct {
		codec formsauth.Codec
		data  string
		want  error
	}{
		{limitedCodec(), "", errors.ErrUnsupported},
		{realmless{ring(testKey)}, "", errors.ErrUnsupported},
		{ring(testKey), strings.Repeat("x", 2000), formsauth.ErrTooLarge},
	} {
		a, j := newApp(t, formsauth.Config{Codec: tc.codec}), jar{}
		isError(t, a.call(j, func(u *formsauth.User) error { return u.BeginSignIn(formsauth.Login{Name: "ada", UserData: tc.data}) }), tc.want)
		equal(t, "cookies", len(j), 0)
	}
}

func TestASPNETsTicketIsNoPendingSignIn(t *testing.T) {
	old := newApp(t, formsauth.Config{Codec: limitedCodec()})
	j := jar{}
	old.mustCall(j, signIn(formsauth.Login{Name: "ada", UserData: "1\n0\n\n"}))
	a := old.sibling(formsauth.Config{Codec: aspnet.Migrate(limitedCodec(), ring(testKey))})
	equal(t, "pending", a.isPending(jar{pendingName: j[ticketName]}), false)
	equal(t, "a real one", a.isPending(a.begin(sampleLogin())), true)
}

func TestPageOfAPendingSignInIsNotStored(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	res := a.do(a.begin(sampleLogin()), "GET /code", func(u *formsauth.User) { u.PendingSignIn() })
	equal(t, "Cache-Control", res.Header().Get("Cache-Control"), "no-store")
}
