package formsauth_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// These tests run one request in the middle of another's call to a store.

// An interruption runs once.
type interruption func()

func (i *interruption) run() {
	if f := *i; f != nil {
		*i = nil
		f()
	}
}

type interruptedStore struct {
	formsauth.Revocations
	beforeRevoking interruption
}

func (s *interruptedStore) RevokeID(ctx context.Context, id formsauth.SignInID, keep time.Duration) error {
	s.beforeRevoking.run()
	return s.Revocations.RevokeID(ctx, id, keep)
}

func (s *interruptedStore) RevokeUser(ctx context.Context, name string, c formsauth.Cutoff, keep time.Duration) error {
	s.beforeRevoking.run()
	return s.Revocations.RevokeUser(ctx, name, c, keep)
}

type interruptedList struct {
	formsauth.Logins
	beforeLoading interruption
}

func (l *interruptedList) LoadLogins(ctx context.Context, name string) (map[formsauth.SignInID]string, error) {
	l.beforeLoading.run()
	return l.Logins.LoadLogins(ctx, name)
}

func newInterruptedApp(t *testing.T, limit int) (*app, *interruptedStore, *interruptedList) {
	store, list := &interruptedStore{Revocations: formsauth.NewMemoryRevocations()}, &interruptedList{Logins: formsauth.NewMemoryLogins()}
	return newApp(t, formsauth.Config{Revocations: store, Logins: list, MaxLogins: limit}), store, list
}

func finishSignIn(u *formsauth.User) error {
	who, _ := u.PendingSignIn()
	return u.SignIn(who)
}

func TestNoLoginSlipsPastASlowCutoff(t *testing.T) {
	a, store, _ := newInterruptedApp(t, 0)
	mine, other, pending := a.signIn("ada"), a.signIn("ada"), a.begin(sampleLogin())
	store.beforeRevoking = func() {
		a.advance(2 * time.Millisecond)
		a.mustCall(other, (*formsauth.User).Reauthenticate)
		a.mustCall(pending, finishSignIn)
	}
	a.mustCall(mine, (*formsauth.User).SignOutOthers)
	equal(t, "names", a.get(mine).name()+a.get(other).name()+a.get(pending).name(), "ada")
}

func TestSignOutLoginFollowsADeviceThatReauthenticates(t *testing.T) {
	for _, meanwhile := range []bool{false, true} {
		a, store, _ := newInterruptedApp(t, 0)
		mine, other := a.signIn("ada"), a.signIn("ada")
		shown, again := other.ticket().ID, func() { a.mustCall(other, (*formsauth.User).Reauthenticate) }
		if meanwhile {
			store.beforeRevoking = again
		} else {
			again()
			again()
		}
		a.mustCall(mine, func(u *formsauth.User) error { return u.SignOutLogin(shown) })
		equal(t, "the other device", a.get(other).name(), "")
		equal(t, "this one", a.get(mine).name(), "ada")
	}
}

func TestLoginThatEndsDuringReauthenticateStaysEnded(t *testing.T) {
	a, _, list := newInterruptedApp(t, 1)
	j := a.signIn("ada")
	var newer jar
	list.beforeLoading = func() { newer = a.signIn("ada") }
	contains(t, fmt.Sprint(a.call(j, (*formsauth.User).Reauthenticate)), "has ended")
	equal(t, "the old login", a.get(j).name(), "")
	equal(t, "the new one", a.get(newer).name(), "ada")
}

func TestPendingSignInThatEndsMeanwhileIsNotCarriedOn(t *testing.T) {
	a, _, list := newInterruptedApp(t, 0)
	j := a.begin(sampleLogin())
	twin := jar{pendingName: j[pendingName]}
	list.beforeLoading = func() { a.mustCall(twin, finishSignIn) }
	contains(t, fmt.Sprint(a.call(j, finishSignIn)), "has ended")
	equal(t, "logins", len(a.logins("ada")), 1)

	j = a.begin(sampleLogin())
	contains(t, fmt.Sprint(a.call(j, func(u *formsauth.User) error {
		who, _ := u.PendingSignIn()
		isError(t, a.auth.RevokeUser(t.Context(), "ada"), nil)
		return u.BeginSignIn(who)
	})), "has ended")
	equal(t, "pending", a.isPending(j), false)
}

// halfWritten stores a revocation once without telling the other processes, and fails.
type halfWritten struct {
	formsauth.Revocations
	others formsauth.Revocations
	failed bool
}

func (s *halfWritten) RevokeID(ctx context.Context, id formsauth.SignInID, keep time.Duration) error {
	_ = s.Revocations.RevokeID(ctx, id, keep)
	if !s.failed {
		s.failed = true
		return errDown
	}
	return s.others.RevokeID(ctx, id, keep)
}

func TestLimitRepeatsARevocationThatFailedHalfWay(t *testing.T) {
	store := &halfWritten{Revocations: formsauth.NewMemoryRevocations(), others: formsauth.NewMemoryRevocations()}
	a := newApp(t, formsauth.Config{Revocations: store, Logins: formsauth.NewMemoryLogins(), MaxLogins: 1})
	equal(t, "warnings of a list in memory", strings.Count(a.log.take(), "counts only this process's"), 1)
	old := a.signIn("ada")
	isError(t, a.call(jar{}, signIn(sampleLogin())), errDown)
	a.signIn("ada")
	equal(t, "the old login elsewhere", a.sibling(formsauth.Config{Revocations: store.others}).get(old).name(), "")
}
