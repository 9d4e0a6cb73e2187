package formsauth_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

func TestCrossOriginCheckAgreesWithNetHTTP(t *testing.T) {
	a := newApp(t, formsauth.Config{TrustedOrigins: []string{"https://shop.example"}, InsecureCrossOriginPaths: []string{"/callback"}})
	reference := http.NewCrossOriginProtection()
	isError(t, reference.AddTrustedOrigin("https://shop.example"), nil)
	reference.AddInsecureBypassPattern("/callback")
	j := a.signIn("ada")

	refusals := 0
	for _, method := range []string{"GET", "HEAD", "OPTIONS", "POST", "PUT", "DELETE", "get"} {
		for _, path := range []string{"/", "/callback", "/callback/x"} {
			for _, site := range []string{"", "same-origin", "none", "same-site", "cross-site", "odd"} {
				for _, origin := range []string{"", "null", "https://example.com", "http://example.com", "https://example.com:1", "https://xexample.com", "https://shop.example", "http://shop.example", "%", "app://example.com"} {
					r := httptest.NewRequest(method, path, nil)
					r.Header.Set("Sec-Fetch-Site", site)
					r.Header.Set("Origin", origin)
					want := reference.Check(r) != nil
					if want {
						refusals++
					}
					send := func(j jar, handle func(*formsauth.User)) int {
						return a.do(j, method+" "+path, handle, "Sec-Fetch-Site", site, "Origin", origin).Code
					}
					var in, out error
					anonymous := send(nil, func(u *formsauth.User) { in, out = u.SignIn(formsauth.Login{Name: "bob"}), u.SignOut() })
					if send(j, nil) == 403 != want || anonymous != 200 || errors.Is(in, formsauth.ErrCrossOrigin) != want || errors.Is(out, formsauth.ErrCrossOrigin) != want {
						t.Errorf("%s %s from %q (%q): refusal should be %v", method, path, origin, site, want)
					}
				}
			}
		}
	}
	equal(t, "some are refused", refusals > 100, true)
}

func TestCrossOriginRequestIsNotActivity(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	a.advance(20 * time.Minute)
	for _, line := range []string{"POST /", "POST /_auth/extend", "POST /_auth/signout"} {
		res := a.do(j, line, nil, "Sec-Fetch-Site", "cross-site", "Origin", "https://evil.example")
		equal(t, line, res.Code, 403)
		equal(t, "cookies", len(res.setCookies()), 0)
	}
	equal(t, "anonymous, to an endpoint", a.do(nil, "POST /_auth/signout", nil, "Sec-Fetch-Site", "cross-site").Code, 403)
	equal(t, "still signed in", a.get(j).name(), "ada")
}
