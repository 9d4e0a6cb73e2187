// Package sessionstore ties a gorilla session to a formsauth login, so that
// there is neither a login whose data has gone nor data that outlives its login.
//
// Make a [Coordinator] with [New], give it as formsauth's Config.Sessions, and
// call [Coordinator.Session] in handlers on any framework. A Coordinator is also
// a [sessions.Store], so handlers written for gorilla need no change.
package sessionstore

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/gorilla/sessions"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/internal/memory"
)

// A Coordinator keeps one app's sessions in step with the login. It is safe for
// concurrent use. Several Auths may be given one, and then share its sessions.
type Coordinator struct {
	config  Config
	site    atomic.Pointer[site]
	keeper  keeper
	carried *carriedCache

	// template is an empty session of config.Name. A copy saves an allocation.
	template sessions.Session

	// recorded is when the store last took a write for mode End, in Unix
	// milliseconds, or zero if it has refused one since.
	recorded atomic.Int64
}

// New checks c and returns a Coordinator, to be given as formsauth's
// Config.Sessions.
func New(c Config) (*Coordinator, error) {
	if err := c.complete(); err != nil {
		return nil, fmt.Errorf("sessionstore: %w", err)
	}
	co := &Coordinator{config: c, carried: newCarriedCache()}
	co.template = *co.blank(c.Name)
	switch {
	case c.Store != nil:
		co.keeper = newGorillaKeeper(c.Store)
	case c.Backend != nil:
		co.keeper = &backendKeeper{c.Backend, c.Name}
	default:
		store := memory.New(func() time.Time { return co.site.Load().now() })
		co.keeper = &backendKeeper{memory.Uncopied{Store: store}, c.Name}
	}
	return co, nil
}

// Session returns the session of the user's request, loading it on first use.
// Changes to its Values are saved just before the response's headers are sent.
// Goroutines of one request get the same session, and may read it together.
// None may write to it while the headers are sent, so install a timeout
// middleware such as [http.TimeoutHandler] outside formsauth's.
//
// A missing, garbled or foreign session is no error: it gives an empty one. An
// error means that the store is down, the stored session cannot be read, or the
// middleware is missing. The session is then empty, never nil, and is not saved.
func (c *Coordinator) Session(user *formsauth.User) (*sessions.Session, error) {
	return c.open(user.Context(), c.config.Name)
}

// SaveNow saves the changes to the user's session now, so that the handler hears
// of a failure. Without it, a failure is only logged.
//
// Once the response has begun, a change that needs a cookie gives
// [formsauth.ErrResponseStarted].
func (c *Coordinator) SaveNow(user *formsauth.User) error {
	v, err := c.visitOf(user.Context())
	if err != nil {
		return err
	}
	return v.flush(nil)
}

// Get is [Coordinator.Session] for handlers written for gorilla. Config.Name
// gives the same session. Any other name gives a separate set of values that
// shares its cookie, ID and lifetime.
func (c *Coordinator) Get(r *http.Request, name string) (*sessions.Session, error) {
	if !isToken(name) {
		return c.blank(name), fmt.Errorf("sessionstore: the session name %q is not a valid cookie name: use letters, digits, - and _", name)
	}
	return c.open(r.Context(), name)
}

// New is the same as [Coordinator.Get]: a request has one copy of its session.
func (c *Coordinator) New(r *http.Request, name string) (*sessions.Session, error) {
	return c.Get(r, name)
}

// Save is [Coordinator.SaveNow] for handlers written for gorilla. The middleware
// writes the cookie. Of s.Options, only a negative MaxAge counts: it deletes the
// session's values.
func (c *Coordinator) Save(r *http.Request, _ http.ResponseWriter, s *sessions.Session) error {
	v, err := c.visitOf(r.Context())
	if err != nil {
		return err
	}
	if s == nil || !isToken(s.Name()) {
		return errors.New("sessionstore: Save was given a session without a valid name: use the one that Get returns")
	}
	return v.flush(s)
}

// Configure implements [formsauth.Sessions]. Apps do not call it.
func (c *Coordinator) Configure(auth formsauth.Config) error {
	s, err := newSite(c.config, auth)
	if err != nil {
		return fmt.Errorf("sessionstore: %w", err)
	}
	if !c.site.CompareAndSwap(nil, s) && !c.site.Load().sameCookie(s) {
		return fmt.Errorf("sessionstore: the Auths that share the session %q differ in Realm, CookieDomain, CookiePath, SameSite or InsecureCookies: make them agree, or give each its own Coordinator", c.config.Name)
	}
	if c.config.Mode == Follow {
		c.keeper.expect(s, auth.Timeout+c.config.Retention)
	}
	return nil
}

// Begin implements [formsauth.Sessions]. Apps do not call it.
func (c *Coordinator) Begin(ctx context.Context, t formsauth.Ticket, cookies []string) (formsauth.SessionHook, error) {
	s := c.site.Load()
	if s == nil {
		return nil, errors.New("sessionstore: Begin before Configure: give the Coordinator as formsauth's Config.Sessions")
	}
	v := &visit{co: c, ctx: ctx, began: s.now()}
	v.site, v.who, v.header = s, holderOf(t), c.keeper.keepHeader(cookies)
	v.readCookies(cookies)
	if !v.endsLogin() {
		return v, nil
	}
	err := v.loadLimit()
	// A ticket comes in a cookie. With none this is no request, but a question
	// about a login, as from the list of logins.
	if err == nil && len(cookies) > 0 {
		err = v.checkLimitCanMove()
	}
	if err != nil {
		return nil, err
	}
	return v, nil
}

func (c *Coordinator) visitOf(ctx context.Context) (*visit, error) {
	// fiber's adaptor hands on a context that has the user, and not the visit.
	user := formsauth.FromContext(ctx)
	if v, ok := user.Context().Value(c).(*visit); ok {
		return v, nil
	}
	switch err := user.Err(); {
	case ctx.Value((*formsauth.User)(nil)) == nil:
		return nil, fmt.Errorf("sessionstore: %w, and before any middleware that keeps the request, such as gin-contrib/sessions", err)
	case err != nil:
		return nil, fmt.Errorf("sessionstore: no session without a checked login: %w", err)
	}
	return nil, fmt.Errorf("sessionstore: the request has no session %q: give the Coordinator as formsauth's Config.Sessions", c.config.Name)
}

func (c *Coordinator) open(ctx context.Context, name string) (*sessions.Session, error) {
	v, err := c.visitOf(ctx)
	if err != nil {
		return c.blank(name), err
	}
	return v.open(name)
}

func (c *Coordinator) blank(name string) *sessions.Session {
	s := sessions.NewSession(c, name)
	s.IsNew = true
	return s
}
