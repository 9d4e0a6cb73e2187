package formsauth_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

const (
	testKey  = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8"
	otherKey = "ICEiIyQlJicoKSorLC0uLzAxMjM0NTY3ODk6Ozw9Pj8"

	ticketName = "__Host-formsauth"
	expiryName = "ticketExpirationTime"
	day        = 24 * time.Hour
)

var (
	epoch   = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	errDown = errors.New("the store is down")
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ring(keys ...string) *formsauth.KeyRing {
	return must(formsauth.NewKeyRing(keys[0], keys[1:]...))
}

type clock struct{ elapsed atomic.Int64 }

func (c *clock) now() time.Time          { return epoch.Add(time.Duration(c.elapsed.Load())) }
func (c *clock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

type logBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

// take returns what was logged since the last call.
func (l *logBuffer) take() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.b.Reset()
	return l.b.String()
}

// An app is an Auth behind httpauth. Package adaptertest covers real connections.
type app struct {
	*clock
	t    testing.TB
	auth *formsauth.Auth
	log  *logBuffer
}

func newApp(t testing.TB, c formsauth.Config) *app {
	t.Helper()
	return (&app{clock: new(clock), t: t}).sibling(c)
}

// sibling returns another app on the same clock.
func (a *app) sibling(c formsauth.Config) *app {
	a.t.Helper()
	b := &app{clock: a.clock, t: a.t, log: new(logBuffer)}
	if c.Codec == nil {
		c.Codec = ring(testKey)
	}
	c.Now, c.Logger = a.now, slog.New(slog.NewTextHandler(b.log, nil))
	var err error
	if b.auth, err = formsauth.New(c); err != nil {
		a.t.Fatal(err)
	}
	return b
}

// A jar holds a browser's cookies, by name.
type jar map[string]string

func (j jar) header() string {
	var pairs []string
	for name, value := range j {
		pairs = append(pairs, name+"="+value)
	}
	return strings.Join(pairs, "; ")
}

// ticket opens the jar's ticket.
func (j jar) ticket() formsauth.Ticket {
	return must(ring(testKey).Open("formsauth", j[ticketName]))
}

type response struct {
	*httptest.ResponseRecorder
	user *formsauth.User // nil if the handler did not run
}

func (r response) setCookies() []string { return r.Header().Values("Set-Cookie") }

func (r response) name() string {
	if r.user == nil {
		return ""
	}
	return r.user.Name()
}

type status struct {
	Authenticated, CanExtend bool
	Name, LoginURL, Cookie   string
	Now, Expires, Lifetime   int64
}

func (r response) status() (s status) {
	if err := json.Unmarshal(r.Body.Bytes(), &s); err != nil {
		panic(err)
	}
	return s
}

// do sends a request such as "GET /x", with headers as pairs of name and value,
// and keeps the response's cookies in j.
func (a *app) do(j jar, line string, handle func(*formsauth.User), headers ...string) (res response) {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, target, nil)
	if len(j) > 0 {
		r.Header.Set("Cookie", j.header())
	}
	for i := 0; i < len(headers); i += 2 {
		if headers[i] == "Host" {
			r.Host = headers[i+1]
		}
		r.Header.Add(headers[i], headers[i+1])
	}
	res.ResponseRecorder = httptest.NewRecorder()
	httpauth.Middleware(a.auth)(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if res.user = httpauth.User(r); handle != nil {
			handle(res.user)
		}
	})).ServeHTTP(res.ResponseRecorder, r)

	for _, line := range res.setCookies() {
		if c := must(http.ParseSetCookie(line)); c.MaxAge < 0 {
			delete(j, c.Name)
		} else if j != nil {
			j[c.Name] = c.Value
		}
	}
	return res
}

func (a *app) get(j jar) response { return a.do(j, "GET /", nil) }

// call runs a User method in a request, and returns its error.
func (a *app) call(j jar, method func(*formsauth.User) error) (err error) {
	a.t.Helper()
	if res := a.do(j, "POST /", func(u *formsauth.User) { err = method(u) }); res.user == nil {
		a.t.Fatalf("the handler did not run: %d %s", res.Code, res.Body)
	}
	return err
}

func (a *app) mustCall(j jar, method func(*formsauth.User) error) {
	a.t.Helper()
	if err := a.call(j, method); err != nil {
		a.t.Fatal(err)
	}
}

func signIn(who formsauth.Login) func(*formsauth.User) error {
	return func(u *formsauth.User) error { return u.SignIn(who) }
}

func (a *app) signIn(name string, roles ...string) jar {
	a.t.Helper()
	j := jar{}
	a.mustCall(j, signIn(formsauth.Login{Name: name, Roles: roles}))
	return j
}

// flakyStore is a revocation list that can be switched off.
type flakyStore struct {
	formsauth.Revocations
	down atomic.Bool
	kept time.Duration
}

func newFlakyStore() *flakyStore { return &flakyStore{Revocations: formsauth.NewMemoryRevocations()} }

func (s *flakyStore) RevokeID(ctx context.Context, id formsauth.SignInID, keep time.Duration) error {
	if s.down.Load() {
		return errDown
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	s.kept = keep
	return s.Revocations.RevokeID(ctx, id, keep)
}

func (s *flakyStore) Lookup(ctx context.Context, id formsauth.SignInID, name string) (bool, formsauth.Cutoff, error) {
	if s.down.Load() {
		return false, formsauth.Cutoff{}, errDown
	}
	return s.Revocations.Lookup(ctx, id, name)
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q lacks %q", text, part)
	}
}

func isError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got error %v, want %v", err, want)
	}
}
