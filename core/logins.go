package formsauth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/formsauth/formsauth/core/internal/loginlist"
)

// An ActiveLogin is one of a user's logins, as [Auth.Logins] lists it.
type ActiveLogin struct {
	ID       SignInID  // the current login's is that of [User.Ticket]
	SignedIn time.Time // when SignIn or Reauthenticate was called
	Renewed  time.Time // the last renewal, or else the sign-in
	Expires  time.Time

	// Device is Login.Device or else the User-Agent, as one line of at most 256
	// bytes of UTF-8. It is untrusted text: escape it.
	Device string
}

type listRecord = loginlist.Record[SignInID]

var errNoList = errors.New("formsauth: no list of logins is kept: set Config.Logins")

// Logins returns the user's logins that have not ended, newest first. One that is
// older than Config.Logins appears at its next renewal. It fails while a store is down.
func (a *Auth) Logins(ctx context.Context, name string) ([]ActiveLogin, error) {
	if a.list == nil {
		return nil, errNoList
	}
	records, err := a.list.Live(ctx, name)
	if err != nil {
		return nil, err
	}
	logins := make([]ActiveLogin, len(records))
	for i, r := range records {
		logins[i] = ActiveLogin{r.ID, r.SignedIn, r.Renewed, r.Expires, r.Device}
	}
	return logins, nil
}

// SignOutLogin ends one of the user's own logins from [Auth.Logins]. For the current
// one it is [User.SignOut]. Anyone else's gives [ErrUnknownLogin].
func (u *User) SignOutLogin(id SignInID) error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		a, t := s.auth, s.ticket()
		switch {
		case a.list == nil:
			return errNoList
		case t == nil:
			return cmp.Or(s.err(), errAnonymous)
		case t.ID == id:
			return u.signOut(ctx)
		}
		found, err := a.list.End(ctx, t.Name, id, func(r *listRecord) error {
			if r.ID == t.ID {
				return u.signOut(ctx)
			}
			return a.revoke(ctx, ticketOf(t.Name, r), "login")
		})
		if err == nil && !found {
			return ErrUnknownLogin
		}
		return err
	})
}

func (a *Auth) newList(store Logins, limit int) *loginlist.List[SignInID] {
	return &loginlist.List[SignInID]{
		Store: store, Limit: limit, Now: a.now, Ended: a.hasEnded,
		Evict: func(ctx context.Context, name string, r *listRecord, live bool) error {
			if live {
				return a.revoke(ctx, ticketOf(name, r), "limit")
			}
			return a.revoke(ctx, ticketOf(name, r), "")
		},
		Failed: func(ctx context.Context, name string, err error) error {
			return a.failed(ctx, "logins", name, SignInID{}, err)
		},
	}
}

// hasEnded reports whether a listed login has been revoked. To be sure, it asks the
// store afresh, and revokes one whose session has timed out as its next request here
// would: another app might keep it alive, and it must not work unlisted.
func (a *Auth) hasEnded(ctx context.Context, name string, r *listRecord, sure bool) (bool, error) {
	t := ticketOf(name, r)
	if !sure {
		return a.isRevoked(ctx, t)
	}
	if revoked, _, err := a.isRevokedAfresh(ctx, t); revoked || err != nil || a.sessions == nil {
		return revoked, err
	}
	hook, err := a.sessions.Begin(ctx, *t, nil)
	if err != nil {
		return false, a.failed(ctx, "sessions", name, t.ID, fmt.Errorf("formsauth: loading the session: %w", err))
	}
	if !hasTimedOut(hook, a.now()) {
		return false, nil
	}
	return true, a.revoke(ctx, t, "session timed out")
}

// listSignIn records a new login, and checks that what it rests on still stands.
func (u *User) listSignIn(ctx context.Context, t *Ticket, device string, continues *Ticket) error {
	list, check := u.state.auth.list, func() error { return u.checkPending(ctx, t.Name) }
	if list == nil {
		return check()
	}
	if continues != nil {
		check = func() error {
			_, err := u.state.checkStanding(ctx, continues)
			return cmp.Or(err, u.checkPending(ctx, t.Name))
		}
	}
	var leaving []SignInID
	for _, old := range u.state.presented() {
		leaving = append(leaving, old.ID)
	}
	return list.Add(context.WithoutCancel(ctx), t.Name, recordOf(t, device, u.request), cmp.Or(continues, new(Ticket)).ID, leaving, check)
}

// listRenewal does not fail, since an outage of the list must sign nobody out.
func (a *Auth) listRenewal(ctx context.Context, t *Ticket, r Request) {
	if a.list != nil {
		if err := a.list.Renew(context.WithoutCancel(ctx), t.Name, recordOf(t, "", r)); err != nil {
			a.log.Failed(ctx, "listing a renewal", err)
		}
	}
}

// unlist takes back a sign-in that has failed.
func (a *Auth) unlist(ctx context.Context, t *Ticket) {
	if a.list != nil {
		a.list.Forget(context.WithoutCancel(ctx), t.Name, t.ID)
	}
}

func recordOf(t *Ticket, device string, r Request) listRecord {
	return listRecord{
		ID: t.ID, SignedIn: t.SignedIn, Renewed: t.Issued, Expires: t.Expires, Deadline: t.Deadline,
		Device: cmp.Or(loginlist.Device(device), loginlist.Device(r.Header("User-Agent"))),
	}
}

func ticketOf(name string, r *listRecord) *Ticket {
	return &Ticket{Name: name, ID: r.ID, SignedIn: r.SignedIn, Issued: r.Renewed, Expires: r.Expires, Deadline: r.Deadline}
}
