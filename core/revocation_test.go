package formsauth_test

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

var signedInOnly = []formsauth.Rule{{Path: "/private", Users: []string{"?"}}, {Path: "/private", Allow: true, Users: []string{"*"}}}

func TestSignOutEndsEveryCopy(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j, elsewhere := a.signIn("ada"), a.signIn("ada")
	copies := []jar{maps.Clone(j)}
	for range 3 {
		a.advance(time.Minute)
		a.do(j, "POST /_auth/extend", nil)
		copies = append(copies, maps.Clone(j))
	}
	for _, c := range copies {
		equal(t, "a copy before sign-out", a.get(c).name(), "ada")
	}
	a.mustCall(j, (*formsauth.User).SignOut)
	equal(t, "cookies left", len(j), 0)
	for _, c := range copies {
		equal(t, "a copy after sign-out", a.get(c).name(), "")
		contains(t, a.log.take(), "reason=revoked")
		equal(t, "its expiry cookie", c[expiryName], "")
	}
	equal(t, "another device", a.get(elsewhere).name(), "ada")
}

func TestSignInEndsTheLoginsPresented(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	first, second := a.signIn("ada"), a.signIn("bob")
	j := maps.Clone(first)
	a.do(j, "POST /", func(u *formsauth.User) { isError(t, u.SignIn(formsauth.Login{Name: "ada"}), nil) }, "Cookie", second.header())
	equal(t, "new login", a.get(j).name(), "ada")
	equal(t, "old logins", a.get(first).name()+a.get(second).name(), "")
}

func TestRenewalInFlightDoesNotUndoSignOut(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	a.advance(20 * time.Minute)
	slow := a.do(maps.Clone(j), "GET /", func(*formsauth.User) { a.mustCall(j, (*formsauth.User).SignOut) })
	equal(t, "late cookies", len(slow.setCookies()), 0)
}

func TestSignOutEverywhere(t *testing.T) {
	for _, codec := range []formsauth.Codec{ring(testKey), limitedCodec()} {
		a := newApp(t, formsauth.Config{Codec: codec})
		bob := a.signIn("bob")
		// The clock stands still, so each round falls in one millisecond.
		for range 3 {
			here, there := a.signIn("ada"), a.signIn("ada")
			equal(t, "signing in again", a.get(there).name(), "ada")
			a.mustCall(here, (*formsauth.User).SignOutEverywhere)
			equal(t, "cookies left", len(here), 0)
			equal(t, "other device", a.get(there).name(), "")
		}
		equal(t, "other user", a.get(bob).name(), "bob")
		if a.call(nil, (*formsauth.User).SignOutEverywhere) == nil {
			t.Error("nobody was signed out, yet there is no error")
		}
	}
}

func TestSignOutOthers(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	here, there := a.signIn("ada"), a.signIn("ada")
	a.mustCall(here, (*formsauth.User).SignOutOthers)
	a.advance(20 * time.Minute)
	a.get(here)
	equal(t, "here, renewed", a.get(here).name(), "ada")
	equal(t, "there", a.get(there).name(), "")

	limited := newApp(t, formsauth.Config{Codec: limitedCodec()})
	isError(t, limited.call(limited.signIn("ada"), (*formsauth.User).SignOutOthers), errors.ErrUnsupported)
}

func TestSignOutOthersInFlightCannotSaveAnEndedLogin(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	thief := a.signIn("ada")
	a.mustCall(thief, func(u *formsauth.User) error {
		isError(t, a.auth.RevokeUser(t.Context(), "ada"), nil)
		return u.SignOutOthers()
	})
	equal(t, "name", a.get(thief).name(), "")
}

func TestRevokeWithoutARequest(t *testing.T) {
	shared := formsauth.Config{Revocations: formsauth.NewMemoryRevocations()}
	a := newApp(t, shared)
	b := a.sibling(shared)
	one, two := a.signIn("ada"), a.signIn("ada")
	isError(t, a.auth.Revoke(t.Context(), one.ticket().ID), nil)
	equal(t, "names", b.get(one).name()+","+b.get(two).name(), ",ada")
	isError(t, a.auth.RevokeUser(t.Context(), "ada"), nil)
	equal(t, "name", b.get(two).name(), "")

	if a.auth.Revoke(t.Context(), formsauth.SignInID{}) == nil || a.auth.RevokeUser(t.Context(), "") == nil {
		t.Error("revoking nothing is no error")
	}
}

func TestRevocationLastsToTheDeadlineThoughTheClientHangsUp(t *testing.T) {
	store := newFlakyStore()
	a := newApp(t, formsauth.Config{Revocations: store})
	ctx, hangUp := context.WithCancel(t.Context())
	r := httptest.NewRequestWithContext(ctx, "POST", "/", nil)
	r.Header.Set("Cookie", a.signIn("ada").header())
	httpauth.Middleware(a.auth)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		hangUp()
		isError(t, httpauth.User(r).SignOut(), nil)
	})).ServeHTTP(httptest.NewRecorder(), r)
	equal(t, "kept for", store.kept, 30*day+5*time.Minute)
}

func TestOutageFailsClosedAndSignsNobodyOut(t *testing.T) {
	store := newFlakyStore()
	a := newApp(t, formsauth.Config{Revocations: store, Rules: signedInOnly})
	j := a.signIn("ada")
	before := j.header()
	a.advance(20 * time.Minute)
	store.down.Store(true)

	for _, line := range []string{"GET /private", "GET /_auth/status", "POST /_auth/extend"} {
		res := a.do(j, line, nil)
		equal(t, line, res.Code, http.StatusServiceUnavailable)
		equal(t, "cookies", len(res.setCookies()), 0)
	}
	contains(t, a.log.take(), "level=ERROR")
	open := a.get(j)
	equal(t, "on an open page", open.user.IsAuthenticated(), false)
	isError(t, open.user.Err(), errDown)
	equal(t, "an anonymous visitor", a.do(nil, "GET /private", nil).Code, http.StatusFound)
	isError(t, a.call(j, signIn(formsauth.Login{Name: "bob"})), errDown)
	isError(t, a.call(nil, signIn(formsauth.Login{Name: "bob"})), errDown)
	equal(t, "cookies", len(j.header()), len(before))

	leaving := maps.Clone(j)
	isError(t, a.call(leaving, (*formsauth.User).SignOut), errDown)
	equal(t, "cookies after SignOut", len(leaving), 0)
	leaving = maps.Clone(j)
	equal(t, "signout endpoint", a.do(leaving, "POST /_auth/signout", nil).Code, http.StatusServiceUnavailable)
	equal(t, "cookies after the endpoint", len(leaving), 0)

	store.down.Store(false)
	equal(t, "renewal during an outage", len(a.do(j, "GET /", func(*formsauth.User) { store.down.Store(true) }).setCookies()), 0)
	store.down.Store(false)
	equal(t, "afterwards", a.do(j, "GET /private", nil).name(), "ada")
}

func TestAnExpiredTicketStillEndsItsRenewedCopy(t *testing.T) {
	for _, change := range []func(*formsauth.User) error{(*formsauth.User).SignOut, signIn(formsauth.Login{Name: "bob"})} {
		a := newApp(t, formsauth.Config{})
		j := a.signIn("ada")
		stolen := maps.Clone(j)
		for range 2 {
			a.advance(20 * time.Minute)
			equal(t, "before", a.get(stolen).name(), "ada")
		}
		a.mustCall(j, change)
		equal(t, "after", a.get(stolen).name(), "")
	}
}
