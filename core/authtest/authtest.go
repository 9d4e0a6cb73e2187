// Package authtest makes a test's request a signed-in one, on any framework.
//
// For a request that goes through the app's router and middleware, call [SignIn].
// For a handler that the test calls by itself, call [WithUser].
package authtest

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// SignIn gives req the cookies of a new login, in place of any other login's. It is
// a real sign-in under auth, so it is listed, counts as recent and can be revoked.
// To continue that login, copy req's Cookie header. An error ends the test.
func SignIn(t testing.TB, auth *formsauth.Auth, req *http.Request, who formsauth.Login) {
	t.Helper()
	if auth == nil {
		t.Fatal("authtest: SignIn needs the Auth that the app's middleware has, not nil")
	}
	// With no path for a target, the request meets no rule, hook or session.
	signIn := &http.Request{Method: http.MethodPost, RequestURI: "authtest", URL: req.URL, Header: http.Header{"User-Agent": req.Header["User-Agent"]}}
	var x httpauth.Exchange
	w := httptest.NewRecorder()
	signIn, _ = x.Begin(auth, w, signIn.WithContext(req.Context()))
	err := httpauth.User(signIn).SignIn(who)
	if x.End(); err != nil {
		t.Fatalf("authtest: %v", err)
	}

	var pairs, names []string
	for _, line := range w.Header().Values("Set-Cookie") {
		pair, _, _ := strings.Cut(line, ";")
		name, _, _ := strings.Cut(pair, "=")
		pairs, names = append(pairs, pair), append(names, name)
	}
	for pair := range strings.SplitSeq(strings.Join(req.Header.Values("Cookie"), ";"), ";") {
		pair = strings.TrimSpace(pair)
		if name, _, _ := strings.Cut(pair, "="); pair != "" && !slices.Contains(names, name) {
			pairs = append(pairs, pair)
		}
	}
	if req.Header == nil {
		req.Header = http.Header{}
	}
	req.Header.Set("Cookie", strings.Join(pairs, "; "))
}

// WithUser returns a copy of req as a handler behind the middleware would get it:
// its context holds a user who has just signed in, or, for the zero Login, an
// anonymous one. All of the user's methods work until the test ends, though the
// cookies that they set go nowhere. If auth is nil, it makes one.
//
// Give the request to a handler, to gin's c.Request or to echo's NewContext. On
// fiber, give its context to SetUserContext (v2) or SetContext (v3).
func WithUser(t testing.TB, auth *formsauth.Auth, req *http.Request, who formsauth.Login) *http.Request {
	t.Helper()
	if auth == nil {
		keys, err := formsauth.NewKeyRing(formsauth.GenerateKey())
		if err == nil {
			auth, err = formsauth.New(formsauth.Config{Codec: keys, InsecureCookies: true})
		}
		if err != nil {
			t.Fatalf("authtest: %v", err)
		}
	}
	req = req.Clone(req.Context())
	if who.Name != "" || len(who.Roles) > 0 || who.UserData != "" {
		SignIn(t, auth, req, who)
	}
	x := new(httpauth.Exchange)
	req, _ = x.Begin(auth, httptest.NewRecorder(), req) // the test has chosen to go past the rules
	t.Cleanup(x.End)
	return req
}
