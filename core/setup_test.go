package formsauth_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

func TestWarningsAtStart(t *testing.T) {
	type config = formsauth.Config
	memory := formsauth.NewMemoryRevocations()
	members := []formsauth.Rule{{Path: "/", Allow: true, Users: []string{"ada"}}}
	open := append([]formsauth.Rule{{Path: "/callback", Allow: true, Users: []string{"*"}}}, members...)
	for _, tc := range []struct {
		config    config
		env, want string
	}{
		{config{}, "", "a restart undoes every sign-out"},
		{config{InsecureCookies: true}, "", ""},
		{config{Revocations: memory}, "", ""},
		{config{InsecureCookies: true}, "FIBER_PREFORK_CHILD", "Prefork"},
		{config{Revocations: memory}, "FASTHTTP_PREFORK_CHILD", "Prefork"},
		{config{Revocations: newFlakyStore()}, "FIBER_PREFORK_CHILD", ""},
		{config{Revocations: memory, Rules: members, InsecureCrossOriginPaths: []string{"/callback"}}, "", `refuse anonymous visitors at \"/callback\"`},
		{config{Revocations: memory, Rules: open, InsecureCrossOriginPaths: []string{"/callback", "/login"}}, "", ""},
		{config{Revocations: memory, Rules: []formsauth.Rule{{Path: "/", Roles: []string{"a, b"}}}}, "", `[]string{\"a\", \"b\"}`},
		{config{Revocations: memory, Rules: []formsauth.Rule{{Path: "/", Roles: []string{"CN=a,OU=b"}}}}, "", ""},
	} {
		t.Run("", func(t *testing.T) {
			if tc.env != "" {
				t.Setenv(tc.env, "1")
			}
			log := newApp(t, tc.config).log.take()
			contains(t, log, tc.want)
			equal(t, "warnings in "+log, strings.Count(log, "level=WARN"), min(1, len(tc.want)))
		})
	}
}

func TestSeveralKeysInOneSetting(t *testing.T) {
	old := must(ring(otherKey).Seal("r", sampleTicket()))
	for _, setting := range []string{testKey + "," + otherKey, `"` + testKey + " , " + otherKey + "\",\r\n"} {
		equal(t, "the old key opens", must(ring(setting).Open("r", old)).Name, "ada")
		equal(t, "the new key seals", must(ring(testKey).Open("r", must(ring(setting).Seal("r", sampleTicket())))).Name, "ada")
	}
	for setting, want := range map[string]string{" , ": "key 1 is empty", testKey + ",hunter22": "key 2 is too short"} {
		_, err := formsauth.NewKeyRing(setting)
		contains(t, fmt.Sprint(err), want)
	}
}

func TestRulesCanIgnoreExtensions(t *testing.T) {
	c := formsauth.Config{Rules: []formsauth.Rule{{Path: "/admin", Allow: true, Roles: []string{"admin"}}}}
	equal(t, "a style sheet by default", newApp(t, c).do(nil, "GET /admin.css", nil).Code, 200)
	c.RulesIgnoreExtensions = true
	a := newApp(t, c)
	ada := a.signIn("ada", "admin")
	for _, path := range []string{"/admin.json", "/admin%2Ejson", "/admin.json/", "/ADMIN.tar.gz", "/admin.json%2F"} {
		equal(t, path, a.do(nil, "GET "+path, nil).Code, 302)
		equal(t, path+" for an admin", a.do(ada, "GET "+path, nil).Code, 200)
		allowed, _ := a.auth.Allows(formsauth.Ticket{}, "GET", path)
		equal(t, "Allows "+path, allowed, false)
	}
	for _, path := range []string{"/administrator.json", "/admin.d/x", "/.well-known"} {
		equal(t, path, a.do(nil, "GET "+path, nil).Code, 200)
	}
}

func TestRulesThatKnowThePrefixAreLeftAsWritten(t *testing.T) {
	a := newApp(t, formsauth.Config{BaseURL: "/shop", Rules: append([]formsauth.Rule{{Path: "/shop", Allow: true, Users: []string{"*"}}}, nobody...)})
	equal(t, "status", a.do(nil, "GET /shop/window", nil).Code, 200)
}

func TestAStrippedPrefixGivesNoWarning(t *testing.T) {
	a := newApp(t, formsauth.Config{BaseURL: "/shop", InsecureCookies: true})
	a.do(nil, "GET /shopping", nil)
	http.StripPrefix("/shop", httpauth.Middleware(a.auth)(http.NotFoundHandler())).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/shop/shop/x", nil))
	equal(t, "log", a.log.take(), "")
}

func TestTurboIsSentOnWithGet(t *testing.T) {
	res := newApp(t, formsauth.Config{Rules: nobody}).do(nil, "DELETE /x", nil, "X-Turbo-Request-Id", "1")
	equal(t, "status", res.Code, http.StatusSeeOther)
}

func TestReturnURLIsBoundedAfterEscaping(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	for to, want := range map[string]string{"/a?q=" + strings.Repeat("é", 900): "/a", "/" + strings.Repeat("é", 900): "/"} {
		a.do(nil, "GET /login?ReturnUrl="+url.QueryEscape(to), func(u *formsauth.User) { equal(t, "return URL", u.ReturnURL(), want) })
	}
}

func TestAnUpdateOutlastsAnUpstreamRenewal(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	r, w := httptest.NewRequest("GET", "/", nil), httptest.NewRecorder()
	r.Header.Set("Cookie", j.header())
	httpauth.Middleware(a.auth)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		isError(t, httpauth.User(r).Update(nil, "dark"), nil)
		w.Header().Add("Set-Cookie", ticketName+"="+j[ticketName])
	})).ServeHTTP(w, r)
	j[ticketName] = must(http.ParseSetCookie(w.Header().Values("Set-Cookie")[1])).Value
	equal(t, "data", j.ticket().UserData, "dark")
}
