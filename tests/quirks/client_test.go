package quirks

import (
	"net/http"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/web"
)

const ticketCookie, expiryCookie = web.TicketCookie, web.ExpiryCookie

var must = web.Must

// newAuth also returns the Cookie header of ada, whose ticket is due for renewal.
func newAuth(t *testing.T, config formsauth.Config) (auth *formsauth.Auth, ada string) {
	t.Helper()
	keys := web.NewKeys(t)
	config.Codec, config.Revocations = keys, formsauth.NewMemoryRevocations()
	auth, err := formsauth.New(config)
	must(t, err)
	ticket, expiry := web.DueLogin(t, keys)
	return auth, ticket.String() + "; " + expiry.String()
}

// onlyAda is the configuration of an app that keeps a path for ada.
func onlyAda(path string) formsauth.Config {
	return formsauth.Config{Rules: []formsauth.Rule{{Path: path, Allow: true, Users: []string{"ada"}}}}
}

// A reply checks itself. Its body has no space around it.
type reply struct {
	web.Reply
	t *testing.T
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
	got, err := web.Send(by, r)
	must(t, err)
	got.Body = strings.TrimSpace(got.Body)
	return reply{got, t}
}

func (r reply) is(status int, body string) reply {
	r.t.Helper()
	if r.Status != status || r.Body != body {
		r.t.Errorf("got %d %q, want %d %q", r.Status, r.Body, status, body)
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
	for _, c := range r.Cookies {
		if c.Value == "" && c.MaxAge < 0 {
			got = append(got, "-"+c.Name)
		} else {
			got = append(got, "+"+c.Name)
		}
	}
	if strings.Join(got, " ") != want {
		r.t.Errorf("cookies %q, want %q", got, want)
	}
	if cache := r.Header.Values("Cache-Control"); want != "" && strings.Join(cache, ",") != "no-store" {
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

func (r reply) has(name, value string) reply {
	r.t.Helper()
	if got := strings.Join(r.Header.Values(name), ", "); got != value {
		r.t.Errorf("%s is %q, want %q", name, got, value)
	}
	return r
}

func (r reply) mentions(status int, text string) reply {
	r.t.Helper()
	if r.Status != status || !strings.Contains(r.Body, text) {
		r.t.Errorf("got %d %q, want %d with %q", r.Status, r.Body, status, text)
	}
	return r
}
