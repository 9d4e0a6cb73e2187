package formsauth_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

func TestFailedSignInChangesNothing(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	for want, who := range map[string]formsauth.Login{
		"Login.Name is empty":  {Name: " "},
		"Config.MaxCookieSize": {Name: "bob", UserData: strings.Repeat("x", 1500)},
		"too large":            {Name: "bob", UserData: strings.Repeat("x", 1<<20)},
		"Login.Lifetime":       {Name: "bob", Lifetime: -time.Hour},
		"roles is empty":       {Name: "bob", Roles: []string{""}},
	} {
		res := a.do(j, "POST /", func(u *formsauth.User) { contains(t, fmt.Sprint(u.SignIn(who)), want) })
		equal(t, "cookies", len(res.setCookies()), 0)
		equal(t, "user", res.name()+a.get(j).name(), "adaada")
	}
}

func TestUpdateKeepsTheLogin(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada", "reader")
	before := j.ticket()
	a.advance(time.Minute)
	a.mustCall(j, func(u *formsauth.User) error {
		u.SkipRenewal()
		defer func() { equal(t, "new role at once", u.InRole("admin"), true) }()
		return u.Update([]string{"admin"}, "dark")
	})
	before.Roles, before.UserData = []string{"admin"}, "dark"
	equal(t, "ticket", fmt.Sprint(j.ticket()), fmt.Sprint(before))

	a.advance(20 * time.Minute)
	a.mustCall(j, func(u *formsauth.User) error { return u.Update(nil, "light") })
	equal(t, "data with a renewal", j.ticket().UserData, "light")
	equal(t, "expiry with a renewal", j.ticket().Expires, a.now().Add(30*time.Minute))

	isError(t, a.call(j, func(u *formsauth.User) error { return u.Update(nil, strings.Repeat("x", 2000)) }), formsauth.ErrTooLarge)
	contains(t, fmt.Sprint(a.call(nil, func(u *formsauth.User) error { return u.Update(nil, "") })), "nobody is signed in")
}

func TestAppsCannotChangeTheUserThroughItsSlices(t *testing.T) {
	roles := []string{"reader"}
	newApp(t, formsauth.Config{}).mustCall(jar{}, func(u *formsauth.User) error {
		err := u.SignIn(formsauth.Login{Name: "ada", Roles: roles})
		roles[0], u.Ticket().Roles[0] = "admin", "admin"
		equal(t, "admin", u.InRole("admin"), false)
		return err
	})
}

func TestSignOutAfterTheResponseStillRevokes(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	user := a.get(j).user
	isError(t, user.SignIn(formsauth.Login{Name: "bob"}), formsauth.ErrResponseStarted)
	isError(t, user.SignOut(), formsauth.ErrResponseStarted)
	equal(t, "name", a.get(j).name(), "")
}

func TestUserOutsideTheMiddleware(t *testing.T) {
	u := formsauth.FromContext(context.Background())
	u.SkipRenewal()
	equal(t, "anonymous", u.IsAuthenticated() || u.InRole("") || u.Name() != "" || u.Ticket().Name != "", false)
	equal(t, "return URL", u.ReturnURL(), "/")
	equal(t, "context", formsauth.FromContext(u.Context()), u)
	for _, err := range []error{u.Err(), u.SignIn(formsauth.Login{Name: "ada"}), u.SignOut(), u.SignOutEverywhere(), u.SignOutOthers(), u.Update(nil, "")} {
		contains(t, fmt.Sprint(err), "Middleware")
	}
}

func TestUserIsSafeForParallelUse(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada", "admin")
	res := a.do(j, "POST /?ReturnUrl=/x", func(u *formsauth.User) {
		var wg sync.WaitGroup
		for i := range 20 {
			wg.Go(func() {
				isError(t, u.Update([]string{"admin"}, fmt.Sprint(i)), nil)
				u.SkipRenewal()
				equal(t, "reads", fmt.Sprint(u.Name(), u.InRole("admin"), u.Ticket().Name, u.ReturnURL()), "adatrueada/x")
			})
		}
		wg.Wait()
	})
	equal(t, "cookies", len(res.setCookies()), 2)
}

func TestTwoLoginsOnOneRequestStayApart(t *testing.T) {
	outer := newApp(t, formsauth.Config{})
	inner := outer.sibling(formsauth.Config{CookieName: "staff"})
	r := httptest.NewRequest("GET", "/", nil)
	r.Header.Set("Cookie", outer.signIn("ada").header())
	w := httptest.NewRecorder()
	httpauth.Middleware(outer.auth)(httpauth.Middleware(inner.auth)(httpauth.Require()(http.NotFoundHandler()))).ServeHTTP(w, r)
	equal(t, "status", w.Code, http.StatusFound)
}

func TestAKeptContextLendsNoLoginToALaterRequest(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := jar{ticketName: a.signIn("ada")[ticketName]}
	r := httptest.NewRequestWithContext(a.get(jar{ticketName: j[ticketName]}).user.Context(), "GET", "/", nil)
	r.Header.Set("Cookie", j.header())
	a.advance(time.Hour)
	w := httptest.NewRecorder()
	httpauth.Middleware(a.auth)(httpauth.Require()(http.NotFoundHandler())).ServeHTTP(w, r)
	equal(t, "status", w.Code, http.StatusFound)
}

func TestEachSignInHasANewRandomID(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	seen := make(map[formsauth.SignInID]bool)
	var ones [128]int
	for range 400 {
		id := a.signIn("ada").ticket().ID
		seen[id] = true
		for bit := range ones {
			ones[bit] += int(id[bit/8] >> (bit % 8) & 1)
		}
	}
	equal(t, "distinct IDs", len(seen), 400)
	for bit, n := range ones {
		if n < 100 || n > 300 { // ten standard deviations
			t.Errorf("bit %d is set in %d of 400 IDs", bit, n)
		}
	}
}
