package main

// This file joins the app of docs/guide.md.

import (
	"errors"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	formsauth "github.com/formsauth/formsauth/core"
)

// The provider of the OIDC task sends the browser straight back.
func redirectToProvider(w http.ResponseWriter, r *http.Request, returnURL string) {
	http.Redirect(w, r, "/oidc/callback?code=42&state="+url.QueryEscape(returnURL), http.StatusFound)
}

func verifyCallback(r *http.Request) (userID, returnURL string, err error) {
	if r.FormValue("code") == "" {
		err = errors.New("no code")
	}
	return r.FormValue("code"), r.FormValue("state"), err
}

func TestTasks(t *testing.T) {
	var ahead atomic.Int64
	keys, _ := formsauth.NewKeyRing(formsauth.GenerateKey())
	_, app := newApp(formsauth.Config{
		Codec: keys, InsecureCookies: true, StrictLoginPage: true, Logins: formsauth.NewMemoryLogins(),
		Now: func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) },
	})
	server := httptest.NewServer(app)
	defer server.Close()

	// A browser gets a path, or posts a form to it, and checks what it ends at.
	newBrowser := func() func(path, form, want string) string {
		jar, _ := cookiejar.New(nil)
		return func(path, form, want string) string {
			t.Helper()
			r, _ := http.NewRequest(map[bool]string{true: "GET", false: "POST"}[form == ""], server.URL+path, strings.NewReader(form))
			r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			r.Header.Set("User-Agent", "<phone>")
			response, err := (&http.Client{Jar: jar}).Do(r)
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()
			body, _ := io.ReadAll(response.Body)
			if !strings.Contains(string(body), want) {
				t.Fatalf("%s %s: %s, want %q", path, form, body, want)
			}
			return string(body)
		}
	}
	const password, loginPage = "name=ada&password=demo", "type=password"

	laptop, phone := newBrowser(), newBrowser()
	laptop("/admin", "", loginPage)
	laptop("/login", "name=ada&password=wrong", "Wrong")
	laptop("/login", "name=eve&password=demo", "Wrong")
	laptop("/login?ReturnUrl=/admin", password+"&remember=on", "Either role")
	laptop("/me", "", `"id":"42","name":"ada"`)
	laptop("/_auth/status", "", `"lifetime":2592000000`)
	laptop("/formsauth.js", "", "Stay signed in")

	phone("/oidc/start?ReturnUrl=/admin", "", "Not for you")
	newest := regexp.MustCompile(`[0-9a-f]{32}`).FindString(laptop("/devices", "", "&lt;phone&gt;"))
	laptop("/devices", "id=x", "no ID")
	laptop("/devices", "id="+strings.Repeat("1", 32), "no such login")
	laptop("/devices", "id="+newest, "(this one)")
	phone("/", "", loginPage)

	ahead.Add(int64(6 * time.Minute))
	laptop("/delete-account", "", loginPage)
	phone("/login", password, "Sign out")
	laptop("/password", "old=demo&new=demo", "Sign out")
	laptop("/delete-account", "", "Delete")
	phone("/", "", loginPage)

	code, _ := totp.GenerateCode(accounts["43"].TOTPSecret, time.Now())
	phone("/code", "code="+code, loginPage)
	phone("/login?ReturnUrl=/admin", "name=bob&password=demo", "Verify")
	phone("/", "", loginPage)
	phone("/code", "code=x", "Wrong code")
	phone("/code?ReturnUrl=/admin", "code="+code, "Either role")
	laptop("/login", "name=bob&password=demo", "Verify")
	laptop("/code", "code="+code+"+", "Wrong code")

	delete(accounts, "43")
	ahead.Add(int64(6 * time.Minute))
	phone("/", "", loginPage)
}
