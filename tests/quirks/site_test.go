package quirks

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/web"
)

// The ages of a ticket that lasts 30 minutes.
const fresh, due = time.Minute, 20 * time.Minute

// A site is an app under test, with its keys and the warnings that it has logged.
type site struct {
	t    *testing.T
	auth *formsauth.Auth
	keys *formsauth.KeyRing
	log  *transcript
	url  string
}

// newSite leaves it to the caller to serve the app and to set url.
func newSite(t *testing.T, config formsauth.Config) *site {
	s := &site{t: t, log: new(transcript)}
	if s.keys, _ = config.Codec.(*formsauth.KeyRing); s.keys == nil {
		s.keys = web.NewKeys(t)
	}
	config.Codec, config.Revocations = s.keys, formsauth.NewMemoryRevocations()
	config.Logger = slog.New(slog.NewTextHandler(s.log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	var err error
	s.auth, err = formsauth.New(config)
	must(t, err)
	return s
}

// as returns the Cookie line of a new login.
func (s *site) as(name string, age time.Duration, roles ...string) string {
	issued := time.Now().Add(-age)
	ticket := formsauth.Ticket{
		Name: name, Roles: roles, SignedIn: issued, Issued: issued, Expires: issued.Add(30 * time.Minute), Deadline: issued.Add(24 * time.Hour),
	}
	rand.Read(ticket.ID[:])
	value, err := s.keys.Seal("formsauth", ticket)
	must(s.t, err)
	return fmt.Sprintf("Cookie: %s=%s; %s=%d", ticketCookie, value, expiryCookie, ticket.Expires.UnixMilli())
}

// do sends a request such as "GET /path" with header lines, and follows no redirect.
func (s *site) do(request string, lines ...string) reply {
	s.t.Helper()
	method, target, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.url+target, nil)
	must(s.t, err)
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		r.Header.Add(name, value)
	}
	if host := r.Header.Get("Host"); host != "" {
		r.Host = host
	}
	return send(s.t, &http.Transport{DisableKeepAlives: true}, r)
}

// leavesSignedIn checks whose ticket a browser holds after the reply.
func (s *site) leavesSignedIn(r reply, name string) {
	s.t.Helper()
	got := "(no ticket cookie)"
	for _, c := range r.Cookies {
		if c.Name == ticketCookie {
			ticket, _ := s.keys.Open("formsauth", c.Value) // nobody's, if it is deleted
			got = ticket.Name
		}
	}
	if got != name {
		s.t.Errorf("the browser is left with %q, want %q", got, name)
	}
}

// keepsPrivate lets two users and an anonymous visitor ask in turn, twice.
func (s *site) keepsPrivate(paths ...string) {
	s.t.Helper()
	ada, bob := s.as("ada", fresh), s.as("bob", fresh)
	for _, path := range paths {
		for range 2 {
			s.do("GET "+path, ada).is(200, "page:ada").sets("")
			s.do("GET "+path, bob).is(200, "page:bob").sets("")
			s.do("GET " + path).isSentToLogin()
		}
	}
}

// changesLogins checks that renewal, sign-in and sign-out reach the browser.
func (s *site) changesLogins() {
	s.t.Helper()
	s.leavesSignedIn(s.do("GET /required", s.as("ada", due)).is(200, "page:ada"), "ada")
	s.leavesSignedIn(s.do("POST /in", s.as("ada", due)).is(200, "<nil>"), "bob")
	s.leavesSignedIn(s.do("POST /out", s.as("ada", due)).is(200, "bye:ada"), "")
}

// warned checks that there has been one warning, which mentions the text.
func (s *site) warned(text string) {
	s.t.Helper()
	if log := s.log.take(); strings.Count(log, "\n") != 1 || !strings.Contains(log, text) {
		s.t.Errorf("the log is %q, want one line with %q", log, text)
	}
}

func (s *site) warnedOfNothing() {
	s.t.Helper()
	if log := s.log.take(); log != "" {
		s.t.Errorf("the log is %q, want none", log)
	}
}

type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *transcript) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(b)
}

func (l *transcript) take() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.text.Reset()
	return l.text.String()
}
