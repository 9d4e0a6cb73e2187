package aspnet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// An app is the Go half of testdata/site, on loopback. Its clock starts at the
// sample ticket's issue.
type app struct {
	t       *testing.T
	server  *httptest.Server
	aspnet  *Codec // stands for the other half, which knows no roles
	elapsed atomic.Int64
}

func startApp(t *testing.T, opts Options, change func(*Site)) *app {
	site := mustLoad(t, "testdata/site", opts)
	a := &app{t: t, aspnet: mustCodec(t, sampleKey(framework45), Options{})}
	site.Config.Now, site.Config.Logger = a.now, slog.New(slog.DiscardHandler)
	if change != nil {
		change(site)
	}
	auth, err := formsauth.New(site.Config)
	if err != nil {
		t.Fatal(err)
	}
	a.server = httptest.NewServer(httpauth.Middleware(auth)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user := httpauth.User(r)
		var err error
		switch r.URL.Path {
		case "/SignIn.aspx":
			err = user.SignIn(formsauth.Login{Name: "bob", Roles: r.URL.Query()["role"]})
		case "/update":
			err = user.Update(r.URL.Query()["role"], "")
		case "/out":
			err = user.SignOut()
		case "/out/everywhere":
			err = user.SignOutEverywhere()
		case "/out/others":
			err = user.SignOutOthers()
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		fmt.Fprint(w, user.Name())
	})))
	t.Cleanup(a.server.Close)
	a.server.Client().CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return a
}

func (a *app) now() time.Time     { return sampleTicket().Issued.Add(time.Duration(a.elapsed.Load())) }
func (a *app) at(d time.Duration) { a.elapsed.Store(int64(d)) }

type answer struct {
	body, location string
	ticket, expiry *http.Cookie
}

// get fails the test unless the answer has the wanted status.
func (a *app) get(status int, path, cookie string) (got answer) {
	a.t.Helper()
	r, _ := http.NewRequest(http.MethodGet, a.server.URL+path, nil)
	r.Header.Set("Cookie", ".SHOP="+cookie)
	res, err := a.server.Client().Do(r)
	if err != nil {
		a.t.Error(err)
		return got
	}
	defer res.Body.Close()
	body, _ := io.ReadAll(res.Body)
	if res.StatusCode != status {
		a.t.Errorf("%s: status %d, want %d: %s", path, res.StatusCode, status, body)
	}
	got.body, got.location = string(body), res.Header.Get("Location")
	for _, c := range res.Cookies() {
		switch c.Name {
		case ".SHOP":
			got.ticket = c
		case "ticketExpirationTime-.SHOP":
			got.expiry = c
		}
	}
	return got
}

func (a *app) open(c formsauth.Codec, got answer) formsauth.Ticket {
	a.t.Helper()
	if got.ticket == nil {
		a.t.Fatal("no ticket cookie was written")
	}
	ticket, err := c.Open(".SHOP", got.ticket.Value)
	if err != nil {
		a.t.Fatal(err)
	}
	return ticket
}

func TestRenewalKeepsEveryField(t *testing.T) {
	for name, opts := range map[string]Options{"no roles": {}, "roles": {Roles: DelimitedRoles(",")}} {
		t.Run(name, func(t *testing.T) {
			a, want := startApp(t, opts, nil), sampleTicket()
			want.Version, want.Name, want.Persistent, want.CookiePath = 7, "Zoë 😀", true, "/Shop/"
			want.UserData = " Sales ,,b\x00\xED\xA0\xBD"
			cookie := mustSeal(t, a.aspnet, want)

			a.at(15*time.Minute - 100)
			if got := a.get(200, "/", cookie); got.ticket != nil || got.body != want.Name {
				t.Errorf("before half-life: %+v", got)
			}
			a.at(15 * time.Minute)
			got := a.get(200, "/", cookie)
			want.Issued = a.now().Truncate(time.Millisecond)
			want.Expires = want.Issued.Add(30 * time.Minute) // the ticket's lifetime, not the site's 60
			if renewed := a.open(a.aspnet, got); !reflect.DeepEqual(renewed, want) {
				t.Errorf("got %+v\nwant %+v", renewed, want)
			}
			if c := got.ticket; c.Path != "/Shop/" || !c.Secure || !c.HttpOnly || c.MaxAge != 1800 {
				t.Errorf("cookie: %+v", c)
			}
			a.at(30*time.Minute + 100)
			if got := a.get(302, "/a", cookie); !strings.EqualFold(got.location, "/SignIn.aspx?ReturnUrl=%2fa") {
				t.Errorf("after expiry: %+v", got)
			}
		})
	}
}

func TestStatusFollowsAnUnannouncedRenewal(t *testing.T) {
	a, ticket := startApp(t, Options{}, nil), sampleTicket()
	old := a.get(200, "/", mustSeal(t, a.aspnet, ticket)).expiry

	a.at(28 * time.Minute)
	ticket.Issued, ticket.Expires = ticket.Issued.Add(20*time.Minute), ticket.Expires.Add(20*time.Minute)
	got := a.get(200, "/_auth/status", mustSeal(t, a.aspnet, ticket)+"; "+old.Name+"="+old.Value)
	var status struct{ Expires int64 }
	want := ticket.Expires.UnixMilli()
	if err := json.Unmarshal([]byte(got.body), &status); err != nil || status.Expires != want ||
		got.ticket != nil || got.expiry == nil || got.expiry.Value != strconv.FormatInt(want, 10) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRolesThroughUserData(t *testing.T) {
	a := startApp(t, Options{Roles: DelimitedRoles(",")}, nil)
	in := a.get(200, "/SignIn.aspx?role=Sales&role=b", "")
	if got := a.open(a.aspnet, in); got.UserData != "Sales,b" || got.Version != 2 || got.Expires.Sub(got.Issued) != time.Hour {
		t.Errorf("ASP.NET sees %+v", got)
	}
	a.get(200, "/Orders", in.ticket.Value)
	a.get(403, "/Orders", a.get(200, "/update?role=b", in.ticket.Value).ticket.Value)

	if got := startApp(t, Options{}, nil).get(409, "/SignIn.aspx?role=Sales", ""); got.ticket != nil || !strings.Contains(got.body, "Options.Roles") {
		t.Errorf("with no mapping: %+v", got)
	}
}

func TestRolesThroughTheAccountHook(t *testing.T) {
	for _, opts := range []Options{{}, {Roles: DelimitedRoles(",")}} {
		a := startApp(t, opts, func(s *Site) {
			s.Config.CheckAccount = func(context.Context, formsauth.Ticket) ([]string, error) { return []string{"Sales"}, nil }
		})
		ticket := sampleTicket()
		ticket.UserData = "17"
		a.at(20 * time.Minute)
		if got := a.open(a.aspnet, a.get(200, "/Orders", mustSeal(t, a.aspnet, ticket))); got.UserData != "17" {
			t.Errorf("renewed as %+v", got)
		}
	}
}

func TestSignOutLeavesOtherDevices(t *testing.T) {
	a := startApp(t, Options{}, nil)
	laptop, phone := mustSeal(t, a.aspnet, sampleTicket()), mustSeal(t, a.aspnet, sampleTicket())
	a.at(time.Minute)
	if got := a.get(200, "/out", laptop); got.ticket == nil || got.ticket.MaxAge >= 0 {
		t.Errorf("the cookie was not deleted: %+v", got)
	}
	a.get(200, "/", phone)
	if got := a.get(409, "/out/others", phone); !strings.Contains(got.body, errors.ErrUnsupported.Error()) {
		t.Errorf("SignOutOthers: %s", got.body)
	}
}

func TestSignOutEverywhere(t *testing.T) {
	a, ticket := startApp(t, Options{}, nil), sampleTicket()
	laptop := mustSeal(t, a.aspnet, ticket)
	ticket.Issued = ticket.Issued.Add(time.Second)
	phone := mustSeal(t, a.aspnet, ticket)
	ticket.Name = "ann"
	stranger := mustSeal(t, a.aspnet, ticket)

	a.at(time.Minute)
	a.get(200, "/out/everywhere", laptop)
	a.get(302, "/", laptop)
	a.get(302, "/", phone)
	a.get(200, "/", stranger)
	a.get(200, "/", a.get(200, "/SignIn.aspx", "").ticket.Value)

	// The stated limit: a ticket that ASP.NET renews afterwards looks new.
	a.at(20 * time.Minute)
	ticket.Name, ticket.Issued, ticket.Expires = "bob", a.now(), a.now().Add(30*time.Minute)
	a.get(200, "/", mustSeal(t, a.aspnet, ticket))
}

func TestSettingsThatTheFormatCannotHonour(t *testing.T) {
	c := mustCodec(t, sampleKey(framework45), Options{})
	for field, config := range map[string]formsauth.Config{"Realm": {Codec: c, Realm: "a"}, "MaxLifetime": {Codec: c, MaxLifetime: time.Hour}} {
		_, err := formsauth.New(config)
		wantError(t, err, "Config."+field)
	}
}

func TestCutOverSignsNobodyOut(t *testing.T) {
	for name, lifetime := range map[string]time.Duration{"half an hour": 30 * time.Minute, "a century": 876000 * time.Hour} {
		t.Run(name, func(t *testing.T) {
			keys := newRing(t)
			a := startApp(t, Options{Roles: DelimitedRoles(",")}, func(s *Site) { s.Config.Codec = Migrate(s.Codec, keys) })
			ticket := sampleTicket()
			ticket.UserData, ticket.Persistent, ticket.Expires = "Sales", true, ticket.Issued.Add(lifetime)
			old := mustSeal(t, a.aspnet, ticket)
			ticket.Issued = ticket.Issued.Add(time.Second)
			phone := mustSeal(t, a.aspnet, ticket)

			a.at(time.Minute)
			answers := make([]answer, 30)
			var wg sync.WaitGroup
			for i := range answers {
				wg.Go(func() { answers[i] = a.get(200, "/Orders", []string{old, strings.ToLower(old)}[i%2]) })
			}
			wg.Wait()
			first := a.open(keys, answers[0])
			if first.Name != "bob" || first.UserData != "Sales" || !first.Persistent || !first.Deadline.After(a.now()) {
				t.Errorf("rewritten as %+v", first)
			}
			for _, got := range answers {
				if other := a.open(keys, got); !reflect.DeepEqual(other, first) {
					t.Errorf("one old ticket gave both %+v and %+v", first, other)
				}
			}

			a.get(200, "/Orders", answers[1].ticket.Value)
			a.get(200, "/out", answers[0].ticket.Value)
			for _, cookie := range []string{old, strings.ToLower(old), answers[1].ticket.Value} {
				a.get(302, "/", cookie)
			}
			a.get(200, "/", phone)
		})
	}
}
