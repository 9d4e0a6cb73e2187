package formsauth

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/formsauth/formsauth/core/internal/renewal"
)

// Revocations is for writers of stores: it remembers ended logins. Apps give
// Config.Revocations the result of [NewMemoryRevocations], or a store of package
// sqlstore or redisstore, and end logins through [User] and [Auth].
//
// A store whose Lookup may answer from memory should also have a method
// LookupFresh, of the same signature, that asks its server. The core prefers
// that when a login begins. Package storetest checks a store.
type Revocations interface {
	// RevokeID remembers for at least keep that a sign-in has ended.
	RevokeID(ctx context.Context, id SignInID, keep time.Duration) error

	// RevokeUser replaces the user's cutoff, for at least keep, in one atomic
	// step. So that no ended login comes back, the stored time is at least a
	// millisecond after the previous cutoff's, and the exception is dropped if
	// the previous cutoff covers it.
	RevokeUser(ctx context.Context, name string, c Cutoff, keep time.Duration) error

	// Lookup reports whether id is revoked (the zero ID never is), and gives
	// the user's cutoff, or the zero Cutoff. It runs on every signed-in request.
	// A store that cannot tell must return an error.
	Lookup(ctx context.Context, id SignInID, name string) (revoked bool, c Cutoff, err error)
}

// A Cutoff ends all of a user's logins up to a time, except perhaps one. Its
// times are whole milliseconds.
type Cutoff struct {
	Time        time.Time
	Except      SignInID  // the login that goes on, if any
	ExceptSince time.Time // when that login began
}

// Covers reports whether the cutoff ends the login id, which began at since.
func (c Cutoff) Covers(id SignInID, since time.Time) bool {
	return !c.Time.IsZero() && since.UnixMilli() <= c.Time.UnixMilli() &&
		(id != c.Except || id == SignInID{})
}

// clockSlack keeps a revocation past its deadline, for apps whose clocks lag.
const clockSlack = 5 * time.Minute

// Revoke ends one sign-in, in every copy of its ticket.
func (a *Auth) Revoke(ctx context.Context, id SignInID) error {
	if id == (SignInID{}) {
		return errors.New("formsauth: the sign-in ID is zero, as it is for an anonymous visitor or an ASP.NET ticket: use RevokeUser")
	}
	return a.revokeID(ctx, id, renewal.Longest)
}

// RevokeUser ends every login that the user has now, as after a password reset.
// Names compare exactly. The user can sign in again at once.
func (a *Auth) RevokeUser(ctx context.Context, name string) error {
	if name == "" {
		return errors.New("formsauth: RevokeUser needs a name")
	}
	return a.revokeUser(ctx, name, Cutoff{})
}

// revoke ends t's sign-in, if its format gives it an ID.
func (a *Auth) revoke(ctx context.Context, t *Ticket) error {
	if t.ID == (SignInID{}) {
		return nil
	}
	return a.revokeID(ctx, t.ID, max(t.Deadline.Sub(a.now()), 0))
}

// A client that hangs up must not cancel a revocation, here or in revokeUser.
func (a *Auth) revokeID(ctx context.Context, id SignInID, left time.Duration) error {
	if err := a.revocations.RevokeID(context.WithoutCancel(ctx), id, min(left, renewal.Longest)+clockSlack); err != nil {
		return fmt.Errorf("formsauth: revoking the login: %w", err)
	}
	return nil
}

func (a *Auth) revokeUser(ctx context.Context, name string, c Cutoff) error {
	c.Time = renewal.WholeMillis(a.now())
	if err := a.revocations.RevokeUser(context.WithoutCancel(ctx), name, c, renewal.Longest+clockSlack); err != nil {
		return fmt.Errorf("formsauth: revoking the user's logins: %w", err)
	}
	return nil
}

func (a *Auth) isRevoked(ctx context.Context, t *Ticket) (bool, error) {
	revoked, cutoff, err := a.revocations.Lookup(ctx, t.ID, t.Name)
	if err != nil {
		return false, fmt.Errorf("formsauth: looking up revocations: %w", err)
	}
	return revoked || cutoff.Covers(t.ID, t.since()), nil
}

// lookUpAfresh goes past the store's cache, if it has one.
func (a *Auth) lookUpAfresh(ctx context.Context, id SignInID, name string) (revoked bool, c Cutoff, err error) {
	lookup := a.revocations.Lookup
	if store, ok := a.revocations.(interface {
		LookupFresh(context.Context, SignInID, string) (bool, Cutoff, error)
	}); ok {
		lookup = store.LookupFresh
	}
	if revoked, c, err = lookup(ctx, id, name); err != nil {
		err = fmt.Errorf("formsauth: looking up revocations: %w", err)
	}
	return revoked, c, err
}
