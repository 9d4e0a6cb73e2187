package formsauth

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/renewal"
	"github.com/formsauth/formsauth/core/internal/site"
)

// A Login says who signs in.
type Login struct {
	Name     string // required; revocation and rules compare it exactly
	Roles    []string
	UserData string // any text that the app wants back; it travels with every request

	// Persistent keeps the cookie when the browser closes: "remember me".
	Persistent bool

	// Lifetime replaces Config.Timeout for this login, up to Config.MaxLifetime.
	Lifetime time.Duration
}

// SignIn starts a login, and ends any that the request came with. The app must
// have checked the credentials. On an error no ticket is set: see
// [ErrResponseStarted], [ErrTooLarge] and [ErrCrossOrigin].
func (u *User) SignIn(who Login) error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		if s.auth.cookies.Secure && u.request != nil && site.IsOnPlainHTTP(u.request) {
			s.auth.log.Once(ctx, warnPlainHTTP)
		}
		return s.signIn(ctx, who)
	})
}

func (s *requestState) signIn(ctx context.Context, who Login) error {
	if err := s.mayWrite(); err != nil {
		return err
	}
	a := s.auth
	t, err := a.newTicket(who)
	if err != nil {
		return err
	}

	// A sign-in just after "sign out everywhere" must fall after its cutoff,
	// even within the same millisecond or on a machine whose clock lags.
	_, cutoff, err := a.lookUpAfresh(ctx, SignInID{}, t.Name)
	if err != nil {
		return err
	}
	if cutoff.Covers(t.ID, t.since()) {
		if after := cutoff.Time.Add(time.Millisecond).UTC(); a.limited {
			t.Issued, t.Expires = after, after.Add(t.term().Lifetime())
		} else {
			t.SignedIn = after
		}
	}
	value, sealed, err := a.sealChecked(t)
	if err != nil {
		return err
	}

	if err := s.revokePresented(ctx); err != nil {
		return err
	}
	s.drop()
	o := s.out()
	if s.hook != nil {
		if err := s.hook.Switch(ctx, sealed.clone()); err != nil {
			if o.Did != cookie.SignedOut {
				o.Did = cookie.Lost // the old login has ended, and is not written
			}
			return fmt.Errorf("formsauth: starting the session: %w", err)
		}
	}
	s.held.Store(sealed)
	o.Did, o.value, o.ownRoles = cookie.SignedIn, value, nil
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
	return s.err
}

func (a *Auth) newTicket(who Login) (Ticket, error) {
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
	if !a.limited {
		_, _ = rand.Read(t.ID[:]) // never fails
		t.SignedIn = now
		t.setTerm(a.renewal.WithDeadline(t.term()))
	}
	return t, nil
}
