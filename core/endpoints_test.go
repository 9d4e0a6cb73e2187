package formsauth_test

import (
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

func TestStatusAndExtend(t *testing.T) {
	a := newApp(t, formsauth.Config{MaxLifetime: 40 * time.Minute, Rules: nobody})
	const minute = 60_000
	start, j := epoch.UnixMilli(), a.sibling(formsauth.Config{MaxLifetime: 40 * time.Minute}).signIn(`<b>"ada"`)
	want := status{Now: start, LoginURL: "/login", Cookie: expiryName}
	equal(t, "anonymous", a.do(nil, "GET /_auth/status", nil).status(), want)
	equal(t, "anonymous extend", a.do(nil, "POST /_auth/extend", nil).Code, 401)

	a.advance(time.Minute)
	want = status{true, true, `<b>"ada"`, "/login", expiryName, start + minute, start + 30*minute, 30 * minute}
	res := a.do(j, "GET /_auth/status", nil)
	equal(t, "status", res.status(), want)
	equal(t, "Cache-Control", res.Header().Get("Cache-Control"), "no-store")
	want.Expires += minute
	equal(t, "extend", a.do(j, "POST /_auth/extend", nil).status(), want)

	a.advance(19 * time.Minute)
	want.Now, want.Expires, want.Lifetime, want.CanExtend = start+20*minute, start+40*minute, 20*minute, false
	equal(t, "extend to the cap", a.do(j, "POST /_auth/extend", nil).status(), want)
}

func TestSignOutEndpoint(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	equal(t, "GET", a.do(j, "GET /_auth/signout", nil).Code, 405)
	equal(t, "after GET", a.get(j).name(), "ada")
	form := a.do(j, "POST /_auth/signout", nil)
	equal(t, "form", form.Code, 303)
	equal(t, "form's Location", form.Header().Get("Location"), "/login")
	equal(t, "cookies left", len(j), 0)
	equal(t, "script", a.do(a.signIn("ada"), "POST /_auth/signout", nil, "Accept", "application/json").status().Authenticated, false)
	equal(t, "htmx", a.do(a.signIn("ada"), "POST /_auth/signout", nil, "HX-Request", "true").Header().Get("HX-Redirect"), "/login")
}

func TestEndpointPath(t *testing.T) {
	for _, tc := range []struct {
		config    formsauth.Config
		at, notAt string
	}{
		{formsauth.Config{}, "/_auth/status", "/x/_auth/status"},
		{formsauth.Config{EndpointPath: "/api/login"}, "/api/login/status", "/_auth/status"},
		{formsauth.Config{CookiePath: "/app"}, "/app/_auth/status", "/_auth/status"},
		{formsauth.Config{BaseURL: "/shop"}, "/_auth/status", "/status"},
	} {
		a := newApp(t, tc.config)
		equal(t, tc.at, a.do(nil, "GET "+tc.at, nil).Header().Get("Content-Type"), "application/json")
		equal(t, tc.notAt+" reaches the handler", a.do(nil, "GET "+tc.notAt, nil).user != nil, true)
	}
}
