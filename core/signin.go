package formsauth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/native"
	"github.com/formsauth/formsauth/core/internal/renewal"
	"github.com/formsauth/formsauth/core/internal/site"
)

// A Login says who signs in.
type Login struct {
	Name     string // required; revocation and rules compare it exactly
	Roles    []string
	UserData string // any text that the app wants back; it travels with every request

	// Persistent keeps the cookie when the browser closes. The login still ends
	// after its lifetime, so "remember me" needs a Lifetime too.
	Persistent bool

	// Lifetime replaces Config.Timeout for this login. Config.MaxLifetime shortens
	// a longer one.
	Lifetime time.Duration

	// Device labels the login in [Auth.Logins]. The default is the User-Agent.
	Device string
}

// SignIn starts a login, and ends any that the request came with, pending or not.
// The app must have checked the credentials. On an error no ticket is set: see
// [ErrResponseStarted], [ErrTooLarge] and [ErrCrossOrigin]. It also fails while
// the store of Config.Revocations or Config.Logins is down.
func (u *User) SignIn(who Login) error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		t, err := u.newTicket(ctx, who)
		if err != nil {
			return err
		}
		value, sealed, err := s.auth.sealChecked(t)
		if err != nil {
			return err
		}
		if err := u.replaceLogin(ctx, sealed, value, who.Device, nil); err != nil {
			return err
		}
		s.outgoing.ownRoles = nil
		s.report(ctx, EventSignIn, "", nil)
		return nil
	})
}

// Reauthenticate says that the app has checked the signed-in user's credentials
// again, which satisfies RequireRecent. The login goes on with its roles, data,
// deadline and session, but under a new ID, so every copy of the old cookie dies.
// A change of password is this, and then [User.SignOutOthers].
//
// It fails if the login has ended meanwhile, and the user is then anonymous. With
// a limited [Codec] it returns [errors.ErrUnsupported].
func (u *User) Reauthenticate() error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		a, old := s.auth, s.ticket()
		switch err := s.mayWrite(); {
		case err != nil:
			return err
		case old == nil:
			return errAnonymous
		case a.limited:
			return fmt.Errorf("formsauth: this ticket has no ID or sign-in time, so call SignIn: %w", errors.ErrUnsupported)
		}
		now := renewal.WholeMillis(a.now()) // before the lookup, so that a cutoff which it misses covers the new ID
		cutoff, err := s.checkStanding(ctx, old)
		if err != nil {
			return err
		}
		t := *old
		term, _ := a.renewal.Renew(t.term(), now)
		t.ID, t.SignedIn = native.NewID(), now
		t.setTerm(term)
		t.placeAfter(cutoff)
		value, err := s.sealAgain(t)
		if err == nil {
			err = u.replaceLogin(ctx, &t, value, "", old)
		}
		if err == nil {
			s.report(ctx, EventSignIn, "reauthenticated", nil)
		}
		return err
	})
}

// checkStanding asks the store afresh about the user's login, and gives their cutoff.
// If the login has ended, it fails, and makes the request anonymous.
func (s *requestState) checkStanding(ctx context.Context, t *Ticket) (Cutoff, error) {
	ended, cutoff, err := s.auth.isRevokedAfresh(ctx, t)
	if err == nil && (ended || t.expired(s.auth.now())) {
		s.drop()
		s.out().Did, err = cookie.Lost, errors.New("formsauth: the login has ended")
	}
	return cutoff, err
}

// replaceLogin makes t, which value holds, the user's ticket. It may continue an
// old login. All that can fail without harm comes before the old logins end.
func (u *User) replaceLogin(ctx context.Context, t *Ticket, value, device string, continues *Ticket) error {
	s, a := u.state, u.state.auth
	if err := u.listSignIn(ctx, t, device, continues); err != nil {
		return err
	}
	err := u.endPending(ctx)
	if err == nil {
		err = s.revokePresented(ctx, "replaced")
	}
	if err == nil {
		s.drop()
		if err = s.switchSession(ctx, *t, "starting"); err != nil && s.out().Did != cookie.SignedOut {
			s.outgoing.Did = cookie.Lost // the old login has ended, and is not written
		}
	}
	if err != nil {
		a.unlist(ctx, t)
		return err
	}
	s.held.Store(t)
	s.out().Did, s.out().value = cookie.SignedIn, value
	return nil
}

// switchSession tells the session of a new ticket, or of none.
func (s *requestState) switchSession(ctx context.Context, t Ticket, doing string) error {
	if s.hook == nil {
		return nil
	}
	if err := s.hook.Switch(ctx, t.clone()); err != nil {
		return s.auth.failed(ctx, "sessions", t.Name, t.ID, fmt.Errorf("formsauth: %s the session: %w", doing, err))
	}
	return nil
}

// Update replaces the roles and user data without a new sign-in. Copies of the
// old ticket keep theirs: to take a role away for certain, sign in again, or
// use Config.CheckAccount.
func (u *User) Update(roles []string, userData string) error {
	return u.changeLogin(func(_ context.Context, s *requestState) error { return s.update(roles, userData) })
}

func (s *requestState) update(roles []string, userData string) error {
	if err := s.mayWrite(); err != nil {
		return err
	}
	old := s.ticket()
	if old == nil {
		return errAnonymous
	}
	t := *old
	t.Roles, t.UserData = roles, userData
	// Roles that the hook lent, and that the app only hands back, stay lent.
	lent := s.outgoing != nil && s.outgoing.ownRoles != nil && slices.Equal(roles, old.Roles)
	if lent {
		t.Roles = *s.outgoing.ownRoles
	}
	value, sealed, err := s.auth.sealChecked(t)
	if err != nil {
		return err
	}
	o := s.out()
	if o.ownRoles = nil; lent {
		own := sealed.Roles
		o.ownRoles, sealed.Roles = &own, old.Roles
	}
	if s.auth.accounts != nil {
		s.auth.accounts.Forget(old.accountKey())
	}
	s.held.Store(sealed)
	o.Did, o.value = max(o.Did, cookie.Updated), value
	return nil
}

// mayWrite reports why a new ticket cannot be written.
func (s *requestState) mayWrite() error {
	if s.settled {
		return ErrResponseStarted
	}
	return s.err()
}

// newTicket returns the ticket of a login that begins now, if one may.
func (u *User) newTicket(ctx context.Context, who Login) (Ticket, error) {
	a := u.state.auth
	if err := u.state.mayWrite(); err != nil {
		return Ticket{}, err
	}
	if a.cookies.Secure && site.IsOnPlainHTTP(u.request) {
		a.log.Once(ctx, warnPlainHTTP)
	}
	if strings.TrimSpace(who.Name) == "" {
		return Ticket{}, errors.New("formsauth: Login.Name is empty")
	}
	lifetime := cmp.Or(who.Lifetime, a.renewal.Timeout)
	if err := a.checkLifetime("Login.Lifetime", lifetime); err != nil {
		return Ticket{}, fmt.Errorf("formsauth: %w", err)
	}
	now := renewal.WholeMillis(a.now())
	t := Ticket{
		Version: 2, Name: who.Name, Roles: who.Roles, UserData: who.UserData, Persistent: who.Persistent,
		Issued: now, Expires: renewal.WholeMillis(now.Add(lifetime)), CookiePath: a.cookies.Path,
	}
	_, cutoff, err := a.isRevokedAfresh(ctx, &t)
	if !a.limited {
		t.ID, t.SignedIn = native.NewID(), now
		t.setTerm(a.renewal.WithDeadline(t.term()))
	}
	t.placeAfter(cutoff)
	return t, err
}
