package formsauth

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/loginlist"
	"github.com/formsauth/formsauth/core/internal/native"
)

const pendingLifetime = 10 * time.Minute

// A pendingSignIn is what a request knows of the cookie between password and second
// factor. That holds a ticket of a realm of its own, so revocations apply to it.
type pendingSignIn struct {
	tickets []Ticket // those that have not expired, newest first
	given   *Ticket  // the one that the app has been given
}

// BeginSignIn notes, after the password, who is to be signed in once a second factor
// has been checked. The note has a cookie of its own, lasts ten minutes and passes
// no guard. SignIn, Reauthenticate and SignOut end it and its copies, and so does
// whatever ends the user's other logins.
//
// It fails as SignIn does. With a limited [Codec] it returns [errors.ErrUnsupported].
func (u *User) BeginSignIn(who Login) error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		a := s.auth
		t, err := u.newTicket(ctx, who)
		if err == nil {
			_, _, err = a.sealChecked(t) // so that SignIn will not refuse it later
		}
		if err != nil {
			return err
		}
		t.UserData = native.Pending{Lifetime: who.Lifetime, Device: loginlist.Device(who.Device), UserData: who.UserData}.String()
		t.Expires = t.Issued.Add(pendingLifetime)
		t.Deadline = t.Expires
		value, err := a.seal(native.PendingRealm(a.realm), t, cookie.Largest-len(a.cookies.Pending())+len(a.cookies.Ticket))
		if err != nil {
			return err
		}
		t, ok := a.openPending(value)
		if !ok {
			return fmt.Errorf("formsauth: this codec cannot keep a pending sign-in apart from a login: %w", errors.ErrUnsupported)
		}
		if err := u.checkPending(ctx, t.Name); err != nil {
			return err
		}
		if err := u.endPending(ctx); err != nil {
			return err
		}
		o, life := s.out(), cookie.Life{Path: a.cookies.Path, Expires: t.Expires, Persistent: true}
		o.pending = &pendingSignIn{tickets: []Ticket{t}}
		o.lines = []string{a.cookies.Set(a.cookies.Pending(), value, life, a.now())}
		return nil
	})
}

// PendingSignIn returns what [User.BeginSignIn] was given, to be passed to
// [User.SignIn] once the second factor has been checked. There is none if it has
// ended or cannot be read, in a cross-origin request, or while the store is down.
//
// Requests that overlap may each find it, so the app must accept a code only once.
func (u *User) PendingSignIn() (who Login, found bool) {
	_ = u.changeLogin(func(ctx context.Context, s *requestState) error {
		p := u.pending()
		if p == nil {
			return nil
		}
		for i, t := range p.tickets {
			switch ended, _, err := s.auth.isRevokedAfresh(ctx, &t); {
			case err != nil:
				s.auth.log.Failed(ctx, "the pending sign-in cannot be checked", err)
				return nil
			case !ended:
				more, _ := native.ParsePending(t.UserData)
				who = Login{t.Name, slices.Clone(t.Roles), more.UserData, t.Persistent, more.Lifetime, more.Device}
				p.given, found = &p.tickets[i], true
				s.guarded.Store(true) // for caches further in; Commit forbids storing the page
				return nil
			}
		}
		return nil
	})
	return who, found
}

// pending reads the request's cookies the first time, and returns nil if there is
// no such cookie, valid or not. The caller holds the lock.
func (u *User) pending() *pendingSignIn {
	s, a := u.state, u.state.auth
	if s.outgoing != nil && s.outgoing.pending != nil {
		return s.outgoing.pending
	}
	if u.request == nil {
		return nil
	}
	values := cookie.Find(u.request.Cookies(), a.cookies.Pending())
	if len(values) == 0 {
		return nil
	}
	p := new(pendingSignIn)
	for _, value := range values {
		if t, ok := a.openPending(value); ok && !t.expired(a.now()) {
			p.tickets = append(p.tickets, t)
		}
	}
	slices.SortFunc(p.tickets, func(x, y Ticket) int { return y.SignedIn.Compare(x.SignedIn) })
	s.out().pending = p
	return p
}

// openPending refuses what also opens as a ticket, as under a codec that ignores realms.
func (a *Auth) openPending(value string) (Ticket, bool) {
	if a.limited || len(value) > cookie.Largest || a.open(value, new(opened)) == nil {
		return Ticket{}, false
	}
	t, err := a.codec.Open(native.PendingRealm(a.realm), value)
	_, ok := native.ParsePending(t.UserData)
	return t, err == nil && ok && t.ID != SignInID{} && !t.Deadline.IsZero()
}

// checkPending keeps a sign-in from resting on a pending one that has ended since
// the app asked, as by a password reset.
func (u *User) checkPending(ctx context.Context, name string) error {
	p := u.pending()
	if p == nil || p.given == nil || p.given.Name != name {
		return nil
	}
	ended, _, err := u.state.auth.isRevokedAfresh(ctx, p.given)
	if ended {
		return errors.New("formsauth: the pending sign-in has ended")
	}
	return err
}

// endPending revokes the request's pending sign-ins, and deletes their cookie.
func (u *User) endPending(ctx context.Context) (err error) {
	s, p := u.state, u.pending()
	if p == nil {
		return nil
	}
	for _, t := range p.tickets {
		err = errors.Join(err, s.auth.revoke(ctx, &t, ""))
	}
	if c := &s.auth.cookies; !s.settled {
		s.out().lines = []string{c.Remove(c.Pending(), c.Path)}
	}
	if err == nil {
		p.tickets, p.given = nil, nil
	}
	return err
}
