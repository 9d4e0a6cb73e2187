package formsauth

import (
	"context"
	"time"
)

// A User is whoever made a request, signed in or not. Its methods are safe for
// parallel use, and what they return stays valid after the request.
type User struct {
	login       *login // nil outside the middleware
	parent      context.Context
	request     Request // nil once the request has ended
	crossOrigin bool
}

// FromContext returns the user of the request that ctx belongs to. It is never
// nil: outside the middleware the user is anonymous, and [User.Err] says why.
func FromContext(ctx context.Context) *User {
	if u, ok := ctx.Value((*User)(nil)).(*User); ok && u != nil {
		return u
	}
	return &User{parent: ctx}
}

// IsAuthenticated reports whether the user is signed in.
func (u *User) IsAuthenticated() bool { return u.login != nil && u.login.isSignedIn() }

// Name returns who is signed in, or "".
func (u *User) Name() string {
	if u.login == nil {
		return ""
	}
	return u.login.name()
}

// InRole reports whether the user is signed in and has exactly this role.
func (u *User) InRole(role string) bool { return u.login != nil && u.login.hasAny(role) }

// Ticket returns a copy of the user's ticket, or the zero Ticket. A renewal
// shows once the response's headers are sent. A handler that streams should
// stop at the ticket's Expires.
func (u *User) Ticket() Ticket {
	if u.login == nil {
		return Ticket{}
	}
	return u.login.copyOfTicket()
}

// Err is non-nil if the login could not be checked, because a store is down or
// the middleware did not run. The user then counts as anonymous, though not as
// signed out, and guarded requests are refused.
func (u *User) Err() error {
	if u.login == nil {
		return errNoMiddleware
	}
	return u.login.err
}

// SkipRenewal says that this request is not activity, so it renews neither the
// ticket nor a session. Call it before the response's headers are sent.
func (u *User) SkipRenewal() {
	if u.login != nil {
		u.login.passive.Store(true)
	}
}

// changeLogin runs change under the login's lock, if the request may ask for one.
func (u *User) changeLogin(change func(context.Context, *login) error) error {
	switch {
	case u.login == nil:
		return errNoMiddleware
	case u.crossOrigin:
		return ErrCrossOrigin
	}
	u.login.mu.Lock()
	defer u.login.mu.Unlock()
	return change(u.Context(), u.login)
}

// Context returns the request's context, in which [FromContext] finds u.
func (u *User) Context() context.Context {
	if u.parent == nil {
		return context.Background()
	}
	return (*userContext)(u)
}

// A userContext is a User seen as a context, which saves allocating one.
type userContext User

func (c *userContext) Deadline() (time.Time, bool) { return c.parent.Deadline() }
func (c *userContext) Done() <-chan struct{}       { return c.parent.Done() }
func (c *userContext) Err() error                  { return c.parent.Err() }

// String keeps the ticket out of a printed context.
func (c *userContext) String() string { return "formsauth.User.Context" }

func (c *userContext) Value(key any) any {
	if key == any((*User)(nil)) {
		return (*User)(c)
	}
	if l := c.login; l != nil && l.auth.sessions != nil && key == any(l.auth.sessions) {
		return l.hook
	}
	return c.parent.Value(key)
}
