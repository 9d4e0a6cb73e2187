package formsauth_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

func TestEventsAreNotRateLimited(t *testing.T) {
	var ignored int
	a := newApp(t, formsauth.Config{OnEvent: func(_ context.Context, e formsauth.Event) {
		if e.Kind == formsauth.EventIgnored && !strings.Contains(fmt.Sprint(e), "garbled") {
			ignored++
		}
	}})
	for range 1000 {
		a.get(jar{ticketName: "garbled"})
	}
	equal(t, "events", ignored, 1000)
}

func TestEventsOfAccountPages(t *testing.T) {
	var heard []string
	var refused bool
	a, list, _ := newListedApp(t, formsauth.Config{
		MaxLogins: 1,
		OnEvent: func(_ context.Context, e formsauth.Event) {
			heard = append(heard, fmt.Sprint(e.Kind, "/", e.Reason, "/", e.Name))
		},
		CheckAccount: func(context.Context, formsauth.Ticket) ([]string, error) {
			if refused {
				return nil, formsauth.ErrAccountRefused
			}
			return nil, nil
		},
	})
	hears := func(want string) {
		t.Helper()
		equal(t, "events", strings.Join(heard, ", "), want)
		heard = nil
	}
	a.signIn("ada")
	j := a.signIn("ada")
	hears("sign-in//ada, revocation/limit/ada, sign-in//ada")
	a.mustCall(j, (*formsauth.User).Reauthenticate)
	hears("revocation/replaced/ada, sign-in/reauthenticated/ada")
	a.advance(time.Minute * 20)
	list.failIn(1)
	a.get(j)
	hears("renewal//ada, store failure/logins/ada")
	a.advance(time.Minute * 6)
	refused = true
	a.get(j)
	hears("sign-out/account refused/ada")
	isError(t, a.auth.Revoke(t.Context(), sampleTicket().ID), nil)
	isError(t, a.auth.RevokeUser(t.Context(), "bob"), nil)
	hears("revocation/login/, revocation/user/bob")
}

func TestSlowHookHoldsUpOnlyItsOwnCall(t *testing.T) {
	entered, leave := make(chan struct{}), make(chan struct{})
	a := newApp(t, formsauth.Config{OnEvent: func(_ context.Context, e formsauth.Event) {
		if e.Kind == formsauth.EventSignIn && e.Name == "ada" {
			close(entered)
			<-leave
		}
	}})
	a.mustCall(jar{}, func(u *formsauth.User) error {
		go func() {
			defer close(leave)
			<-entered
			isError(t, u.Update(nil, "while the hook runs"), nil)
			a.signIn("bob")
		}()
		return u.SignIn(formsauth.Login{Name: "ada"})
	})
}

func TestHookThatUsesAFailingStoreEnds(t *testing.T) {
	var a *app
	failures := 0
	a, list, store := newListedApp(t, formsauth.Config{OnEvent: func(ctx context.Context, e formsauth.Event) {
		if e.Kind == formsauth.EventStoreFailure && failures < 100 {
			failures++
			formsauth.FromContext(ctx).PendingSignIn()
			_, err := a.auth.Logins(ctx, "ada")
			isError(t, err, errDown)
		}
	}})
	j := a.begin(sampleLogin())
	store.down.Store(true)
	list.failIn(1)
	a.do(j, "GET /", func(u *formsauth.User) { u.PendingSignIn(); u.PendingSignIn() })
	_, _ = a.auth.Logins(t.Context(), "ada")
	equal(t, "failures", failures, 3)
}
