package formsauth

import (
	"context"
	"strings"

	"github.com/formsauth/formsauth/core/internal/later"
)

// An Event is what Config.OnEvent is told. Kind and Reason have few values, and so
// suit a metric's labels. It never holds a key or a cookie's value.
type Event struct {
	Kind   EventKind
	Reason Reason

	// Name and ID are the login's, as far as they are known.
	Name string
	ID   SignInID

	// Err is a store's failure, or what is wrong with a malformed ticket.
	Err error
}

// An EventKind says what has happened.
type EventKind string

// The kinds of [Event], each with its reasons.
const (
	EventSignIn       EventKind = "sign-in"       // none, or "reauthenticated"
	EventRenewal      EventKind = "renewal"       // none
	EventSignOut      EventKind = "sign-out"      // none, "account refused" or "session timed out"
	EventRevocation   EventKind = "revocation"    // "login", "user", "others", "replaced", "limit" or "session timed out"
	EventIgnored      EventKind = "ignored"       // "expired", "revoked", "malformed", "unknown key" or "too many"
	EventRefusal      EventKind = "refusal"       // those of a [Refusal]
	EventStoreFailure EventKind = "store failure" // "revocations", "logins", "sessions" or "account"
)

// report tells the app's hook of an event. Under [Auth.holdEvents] it waits.
func (a *Auth) report(ctx context.Context, kind EventKind, why Reason, name string, id SignInID, err error) {
	if a.onEvent != nil {
		e := Event{kind, why, strings.Clone(name), id, err} // fiber reuses a name's memory
		later.Do(ctx, func(ctx context.Context) { a.callHook(ctx, e) })
	}
}

// inFailureKey marks the context of a hook that is hearing of a store failure.
type inFailureKey struct{}

// callHook leaves out the store failures that a hook causes while it hears of one,
// through ctx or the request's user: they would never end.
func (a *Auth) callHook(ctx context.Context, e Event) {
	if e.Kind == EventStoreFailure {
		s := FromContext(ctx).state
		if ctx.Value(inFailureKey{}) != nil || s != nil && s.swapInFailure(true) {
			return
		}
		if s != nil {
			defer s.swapInFailure(false)
		}
		ctx = context.WithValue(ctx, inFailureKey{}, true)
	}
	a.onEvent(ctx, e)
}

func (s *requestState) swapInFailure(now bool) (was bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	was, s.inFailure = s.inFailure, now
	return was
}

// report is [Auth.report] for the request's user.
func (s *requestState) report(ctx context.Context, kind EventKind, why Reason, err error) {
	if s.auth.onEvent != nil {
		t := s.copyOfTicket()
		s.auth.report(ctx, kind, why, t.Name, t.ID, err)
	}
}

// ignored logs and reports why a ticket does not count.
func (a *Auth) ignored(ctx context.Context, why Reason, name string, id SignInID, detail error) {
	a.log.Ignored(ctx, string(why), detail)
	a.report(ctx, EventIgnored, why, name, id, detail)
}

// failed reports a store's error, and returns it.
func (a *Auth) failed(ctx context.Context, store Reason, name string, id SignInID, err error) error {
	a.report(ctx, EventStoreFailure, store, name, id, err)
	return err
}

// holdEvents returns the context for work during which the hook must not run,
// because the user is locked or not yet known. [User.releaseEvents] ends that.
func (a *Auth) holdEvents(ctx context.Context) context.Context {
	if a.onEvent == nil {
		return ctx
	}
	return &later.Queue{Context: ctx}
}

func (u *User) releaseEvents(held context.Context) {
	if u.state.auth.onEvent != nil {
		held.(*later.Queue).Run(u.Context())
	}
}

// lock takes the request's lock. Its result is for the work, and for unlock.
func (u *User) lock() context.Context {
	u.state.mu.Lock()
	return u.state.auth.holdEvents(u.Context())
}

func (u *User) unlock(held context.Context) {
	u.state.mu.Unlock()
	u.releaseEvents(held)
}
