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
	return u.changeLogin(func(ctx context.Context, l *login) error { return l.signIn(ctx, who) })
}

func (l *login) signIn(ctx context.Context, who Login) error {
	if err := l.mayWrite(); err != nil {
		return err
	}
	a := l.auth
	t, err := a.newTicket(who)
	if err != nil {
		return err
	}

	// A sign-in just after "sign out everywhere" must fall after its cutoff,
	// even within the same millisecond or on a machine whose clock lags.
	_, cutoff, err := a.revocations.Lookup(ctx, SignInID{}, t.Name)
	if err != nil {
		return fmt.Errorf("formsauth: looking up revocations: %w", err)
	}
	if cutoff.Covers(t.ID, t.since()) {
		if after := cutoff.Time.Add(time.Millisecond).UTC(); a.limited {
			t.Issued, t.Expires = after, after.Add(t.lifetime())
		} else {
			t.SignedIn = after
		}
	}
	value, sealed, err := a.sealChecked(t)
	if err != nil {
		return err
	}

	if err := l.revokePresented(ctx); err != nil {
		return err
	}
	l.drop()
	q := l.queued()
	if l.hook != nil {
		if err := l.hook.Switch(ctx, sealed.clone()); err != nil {
			if q.change != signedOut {
				q.change = unchanged // the old login has ended, and is not written
			}
			return fmt.Errorf("formsauth: starting the session: %w", err)
		}
	}
	l.held.Store(sealed)
	q.change, q.value = signedIn, value
	return nil
}

// Update replaces the roles and user data without a new sign-in. Copies of the
// old ticket keep theirs: to take a role away for certain, sign in again, or
// use Config.CheckAccount.
func (u *User) Update(roles []string, userData string) error {
	return u.changeLogin(func(_ context.Context, l *login) error { return l.update(roles, userData) })
}

func (l *login) update(roles []string, userData string) error {
	if err := l.mayWrite(); err != nil {
		return err
	}
	old := l.ticket()
	if old == nil {
		return errAnonymous
	}
	t := *old
	t.Roles, t.UserData = roles, userData
	// Roles that the hook lent, and that the app only hands back, stay lent.
	lent := l.queue != nil && l.queue.keepRoles && l.queue.change != signedIn && slices.Equal(roles, old.Roles)
	if lent {
		t.Roles = l.queue.ownRoles
	}
	value, sealed, err := l.auth.sealChecked(t)
	if err != nil {
		return err
	}
	q := l.queued()
	if q.keepRoles = lent; lent {
		q.ownRoles, sealed.Roles = sealed.Roles, old.Roles
	}
	if l.auth.accounts != nil {
		l.auth.accounts.forget(old)
	}
	l.held.Store(sealed)
	q.change, q.value = max(q.change, updated), value
	return nil
}

// mayWrite reports why a new ticket cannot be written.
func (l *login) mayWrite() error {
	if l.settled {
		return ErrResponseStarted
	}
	return l.err
}

func (a *Auth) newTicket(who Login) (Ticket, error) {
	if strings.TrimSpace(who.Name) == "" {
		return Ticket{}, errors.New("formsauth: Login.Name is empty")
	}
	lifetime := cmp.Or(who.Lifetime, a.lifetimes.timeout)
	if err := a.checkLifetime("Login.Lifetime", lifetime); err != nil {
		return Ticket{}, fmt.Errorf("formsauth: %w", err)
	}
	now := wholeMillis(a.now())
	t := Ticket{
		Version: 2, Name: who.Name, Roles: who.Roles, UserData: who.UserData, Persistent: who.Persistent,
		Issued: now, Expires: wholeMillis(now.Add(lifetime)), CookiePath: a.cookies.path,
	}
	if !a.limited {
		_, _ = rand.Read(t.ID[:]) // never fails
		t.SignedIn = now
		a.lifetimes.setDeadline(&t)
	}
	return t, nil
}

// sealChecked seals t and opens it again. The result is what the next request
// will see, and shares no memory with the app's strings, which fiber reuses.
func (a *Auth) sealChecked(t Ticket) (string, *Ticket, error) {
	if slices.Contains(t.Roles, "") {
		return "", nil, errors.New("formsauth: one of the roles is empty")
	}
	value, err := a.seal(t, a.cookies.maxSize)
	if err != nil {
		return "", nil, err
	}
	var sealed opened
	if err := a.open(value, &sealed); err != nil {
		return "", nil, fmt.Errorf("formsauth: the codec cannot open its own ticket: %w", err)
	}
	return value, sealed.whole(), nil
}
