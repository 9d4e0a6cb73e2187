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
// that when a login begins, and for the list of logins. Package storetest checks a store.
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

// A Cutoff is for writers of stores: it ends all of a user's logins up to a time,
// except perhaps one. Its times are whole milliseconds.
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

// Revoke ends one sign-in, in every copy of its ticket. For an ID that a user has
// sent, call [User.SignOutLogin], which checks that it is theirs.
func (a *Auth) Revoke(ctx context.Context, id SignInID) error {
	if id == (SignInID{}) {
		return errors.New("formsauth: the sign-in ID is zero, as it is for an anonymous visitor or an ASP.NET ticket: use RevokeUser")
	}
	return a.revoke(ctx, &Ticket{ID: id}, "login")
}

// RevokeUser ends every login that the user has now, as after a password reset.
// Names compare exactly. The user can sign in again at once.
func (a *Auth) RevokeUser(ctx context.Context, name string) error {
	if name == "" {
		return errors.New("formsauth: RevokeUser needs a name")
	}
	return a.revokeUser(ctx, name, Cutoff{}, "user")
}

// revoke ends t's sign-in, if its format gives it an ID, and reports that if there
// is a reason. A client that hangs up must not cancel it, here or in revokeUser.
func (a *Auth) revoke(ctx context.Context, t *Ticket, why Reason) error {
	if t.ID == (SignInID{}) {
		return nil
	}
	left := renewal.Longest
	if !t.Deadline.IsZero() {
		left = min(max(t.Deadline.Sub(a.now()), 0), left)
	}
	if err := a.revocations.RevokeID(context.WithoutCancel(ctx), t.ID, left+renewal.ClockSlack); err != nil {
		return a.failed(ctx, "revocations", t.Name, t.ID, fmt.Errorf("formsauth: revoking the login: %w", err))
	}
	if why != "" {
		a.report(ctx, EventRevocation, why, t.Name, t.ID, nil)
	}
	return nil
}

// revokeUser writes the cutoff again if time has passed meanwhile. Until the first was
// stored, an old login could go on under a new ID and a later time.
func (a *Auth) revokeUser(ctx context.Context, name string, c Cutoff, why Reason) error {
	for range 2 {
		now := renewal.WholeMillis(a.now())
		if now.Equal(c.Time) {
			break
		}
		c.Time = now
		if err := a.revocations.RevokeUser(context.WithoutCancel(ctx), name, c, renewal.Longest+renewal.ClockSlack); err != nil {
			return a.failed(ctx, "revocations", name, c.Except, fmt.Errorf("formsauth: revoking the user's logins: %w", err))
		}
	}
	a.report(ctx, EventRevocation, why, name, c.Except, nil)
	return nil
}

func (a *Auth) isRevoked(ctx context.Context, t *Ticket) (bool, error) {
	revoked, cutoff, err := a.revocations.Lookup(ctx, t.ID, t.Name)
	if err != nil {
		return false, a.lookupFailed(ctx, t.Name, t.ID, err)
	}
	return revoked || cutoff.Covers(t.ID, t.since()), nil
}

// isRevokedAfresh goes past the store's cache, if it has one. It also gives the
// user's cutoff.
func (a *Auth) isRevokedAfresh(ctx context.Context, t *Ticket) (bool, Cutoff, error) {
	lookup := a.revocations.Lookup
	if store, ok := a.revocations.(interface {
		LookupFresh(context.Context, SignInID, string) (bool, Cutoff, error)
	}); ok {
		lookup = store.LookupFresh
	}
	revoked, cutoff, err := lookup(ctx, t.ID, t.Name)
	if err != nil {
		return false, Cutoff{}, a.lookupFailed(ctx, t.Name, t.ID, err)
	}
	return revoked || cutoff.Covers(t.ID, t.since()), cutoff, nil
}

func (a *Auth) lookupFailed(ctx context.Context, name string, id SignInID, err error) error {
	return a.failed(ctx, "revocations", name, id, fmt.Errorf("formsauth: looking up revocations: %w", err))
}
