package quirks

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

const ticketCookie, expiryCookie = "__Host-formsauth", "ticketExpirationTime"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newAuth also returns the Cookie header of ada, whose ticket is due for renewal.
func newAuth(t *testing.T, config formsauth.Config) (auth *formsauth.Auth, ada string) {
	t.Helper()
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey())
	must(t, err)
	config.Codec = keys
	auth, err = formsauth.New(config)
	must(t, err)
	issued := time.Now().Add(-20 * time.Minute)
	expires := issued.Add(30 * time.Minute)
	value, err := keys.Seal("formsauth", formsauth.Ticket{
		Name: "ada", ID: formsauth.SignInID{1}, SignedIn: issued, Issued: issued, Expires: expires, Deadline: issued.Add(24 * time.Hour),
	})
	must(t, err)
	return auth, ticketCookie + "=" + value + "; " + expiryCookie + "=" + strconv.FormatInt(expires.UnixMilli(), 10)
}

// onlyAda is the configuration of an app that keeps a path for ada.
func onlyAda(path string) formsauth.Config {
	return formsauth.Config{Rules: []formsauth.Rule{{Path: path, Allow: true, Users: []string{"ada"}}}}
}

type reply struct {
	t       *testing.T
	status  int
	header  http.Header
	cookies []*http.Cookie
	body    string
}

// get follows no redirect. Its last arguments are headers' names and values.
func get(t *testing.T, url string, headers ...string) reply {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must(t, err)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	return send(t, &http.Transport{DisableKeepAlives: true}, r)
}

func send(t *testing.T, by http.RoundTripper, r *http.Request) reply {
	t.Helper()
	response, err := by.RoundTrip(r)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return reply{t, response.StatusCode, response.Header, response.Cookies(), strings.TrimSpace(string(body))}
}

func (r reply) is(status int, body string) reply {
	r.t.Helper()
	if r.status != status || r.body != body {
		r.t.Errorf("got %d %q, want %d %q", r.status, r.body, status, body)
	}
	return r
}

func (r reply) isSentToLogin() { r.t.Helper(); r.is(http.StatusFound, "Found") }
func (r reply) setsLogin()     { r.t.Helper(); r.sets("+" + ticketCookie + " +" + expiryCookie) }
func (r reply) deletesLogin()  { r.t.Helper(); r.sets("-" + ticketCookie + " -" + expiryCookie) }

// sets checks the cookies' names, each after "+", or "-" if it is deleted.
func (r reply) sets(want string) {
	r.t.Helper()
	var got []string
	for _, c := range r.cookies {
		if c.Value == "" && c.MaxAge < 0 {
			got = append(got, "-"+c.Name)
		} else {
			got = append(got, "+"+c.Name)
		}
	}
	if strings.Join(got, " ") != want {
		r.t.Errorf("cookies %q, want %q", got, want)
	}
	if cache := r.header.Values("Cache-Control"); want != "" && strings.Join(cache, ",") != "no-store" {
		r.t.Errorf("Cache-Control %q, want no-store", cache)
	}
}

func panics(t *testing.T, mention string, f func()) {
	t.Helper()
	defer func() {
		if text, _ := recover().(string); !strings.Contains(text, mention) {
			t.Errorf("panic %q, want one that mentions %s", text, mention)
		}
	}()
	f()
}
