package formsauth_test

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// directory is an app's own record of an account.
type directory struct {
	roles []string
	err   error
	asked atomic.Int64
}

func (d *directory) check(context.Context, formsauth.Ticket) ([]string, error) {
	d.asked.Add(1)
	return d.roles, d.err
}

func TestAccountIsCheckedOnScheduleHoweverOftenTheTicketRenews(t *testing.T) {
	d := new(directory)
	a := newApp(t, formsauth.Config{Timeout: time.Minute, CheckAccount: d.check})
	j := a.signIn("ada")
	for range 40 {
		equal(t, "name", a.get(j).name(), "ada")
		a.advance(30 * time.Second)
	}
	equal(t, "checks in 20 minutes", d.asked.Load(), 4)
}

func TestRefreshedRolesLeaveTheExpiryAlone(t *testing.T) {
	d := &directory{roles: []string{"admin"}}
	a := newApp(t, formsauth.Config{Fixed: true, CheckAccount: d.check, CheckInterval: time.Minute})
	j := a.signIn("ada", "admin")
	old := maps.Clone(j)
	equal(t, "cookies while nothing changes", len(a.get(j).setCookies()), 0)

	d.roles = []string{"reader"}
	a.advance(time.Minute)
	equal(t, "cookies of a passive request", len(a.do(j, "GET /", (*formsauth.User).SkipRenewal).setCookies()), 0)
	equal(t, "admin", a.get(j).user.InRole("admin"), false)
	equal(t, "roles in the cookie", fmt.Sprint(j.ticket().Roles), "[reader]")
	equal(t, "expiry", j.ticket().Expires, old.ticket().Expires)
	equal(t, "admin by a replayed cookie", a.get(old).user.InRole("admin"), false)
	equal(t, "checks", d.asked.Load(), 2)
}

func TestRolesThatTheCookieCannotHoldStillCount(t *testing.T) {
	d := &directory{roles: slices.Repeat([]string{strings.Repeat("r", 100)}, 50)}
	for _, codec := range []formsauth.Codec{ring(testKey), limitedCodec()} {
		a := newApp(t, formsauth.Config{Codec: codec, CheckAccount: d.check})
		j := a.signIn("ada")
		equal(t, "cookies", len(a.get(j).setCookies()), 0)
		a.mustCall(j, func(u *formsauth.User) error { return u.Update(u.Ticket().Roles, "new") })
		a.advance(20 * time.Minute)
		equal(t, "cookies at renewal", len(a.get(j).setCookies()), 2)
		user := a.get(j).user
		equal(t, "role", user.InRole(d.roles[0]), true)
		equal(t, "data", user.Ticket().UserData, "new")
	}
}

func TestRefusedAccountIsSignedOutInEveryApp(t *testing.T) {
	d, list := &directory{err: fmt.Errorf("locked: %w", formsauth.ErrAccountRefused)}, formsauth.NewMemoryRevocations()
	a := newApp(t, formsauth.Config{CheckAccount: d.check, Revocations: list})
	j := a.signIn("ada")
	copied := maps.Clone(j)
	equal(t, "name", a.get(j).name(), "")
	equal(t, "cookies left", len(j), 0)
	contains(t, a.log.take(), "account refused")
	equal(t, "in an app with no hook", a.sibling(formsauth.Config{Revocations: list}).get(copied).name(), "")
}

func TestFailingAccountCheckIsAnOutage(t *testing.T) {
	d := &directory{err: errDown}
	a := newApp(t, formsauth.Config{CheckAccount: d.check, Rules: signedInOnly})
	j := a.signIn("ada")
	equal(t, "status", a.do(j, "GET /private", nil).Code, http.StatusServiceUnavailable)
	d.err = nil
	equal(t, "afterwards", a.do(j, "GET /private", nil).name(), "ada")
}

func TestParallelRequestsCheckTheAccountOnce(t *testing.T) {
	d := new(directory)
	a := newApp(t, formsauth.Config{CheckAccount: d.check})
	j := a.signIn("ada")
	var wg sync.WaitGroup
	for range 50 {
		wg.Go(func() { equal(t, "name", a.get(maps.Clone(j)).name(), "ada") })
	}
	wg.Wait()
	equal(t, "checks", d.asked.Load(), 1)
}

func TestParallelRequestsShareAFailedCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &directory{err: errDown}
		a := newApp(t, formsauth.Config{CheckAccount: func(ctx context.Context, ticket formsauth.Ticket) ([]string, error) {
			time.Sleep(200 * time.Millisecond)
			return d.check(ctx, ticket)
		}})
		j, start := a.signIn("ada"), time.Now()
		var wg sync.WaitGroup
		for range 20 {
			wg.Go(func() { isError(t, a.get(maps.Clone(j)).user.Err(), errDown) })
		}
		wg.Wait()
		equal(t, "checks", d.asked.Load(), 1)
		equal(t, "the longest wait", time.Since(start), 200*time.Millisecond)
	})
}

func TestAClientThatHangsUpFailsNoOtherRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newApp(t, formsauth.Config{CheckAccount: func(ctx context.Context, _ formsauth.Ticket) ([]string, error) {
			time.Sleep(time.Second)
			return nil, ctx.Err()
		}})
		j := a.signIn("ada")
		ctx, hangUp := context.WithCancel(t.Context())
		r := httptest.NewRequestWithContext(ctx, "GET", "/", nil)
		r.Header.Set("Cookie", j.header())
		go httpauth.Middleware(a.auth)(http.NotFoundHandler()).ServeHTTP(httptest.NewRecorder(), r)
		synctest.Wait()
		hangUp()
		equal(t, "name", a.get(j).name(), "ada")
	})
}
