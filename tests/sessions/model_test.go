package sessions_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// A ticketModel is the renewal rule, written out again.
type ticketModel struct{ issued, expires time.Time }

func (m *ticketModel) valid(now time.Time) bool { return !now.After(m.expires) }

func (m *ticketModel) activity(now time.Time) (renewed bool) {
	if m.expires.Sub(now) > now.Sub(m.issued) {
		return false
	}
	*m = ticketModel{now, now.Add(m.expires.Sub(m.issued))}
	return true
}

// between gives whole seconds.
func between(random *rand.Rand, low, high time.Duration) time.Duration {
	return (low + time.Duration(random.Int64N(int64(high-low)+1))).Truncate(time.Second)
}

// runSeeds runs a model on each store, and checks that it met each outcome.
func runSeeds(t *testing.T, model func(*testing.T, *rig, *rand.Rand, map[string]int), outcomes ...string) {
	onStores(t, func(t *testing.T, newRig rigMaker) {
		seen := map[string]int{}
		for seed := range uint64(12) {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { model(t, newRig(t), rand.New(rand.NewPCG(seed, 1)), seen) })
		}
		for _, outcome := range outcomes {
			if seen[outcome] < 5 {
				t.Errorf("the schedules reached %q only %d times", outcome, seen[outcome])
			}
		}
	})
}

// A session is readable exactly while its login is valid, within the retention,
// and carrying it forward never moves the ticket.
func TestModelFollow(t *testing.T) {
	runSeeds(t, func(t *testing.T, r *rig, random *rand.Rand, seen map[string]int) {
		type appModel struct {
			*apptest.App
			timeout, retention time.Duration
			value              any
			keptUntil          time.Time
		}
		apps := make([]*appModel, 3)
		for i := range apps {
			a := &appModel{timeout: between(random, 5*time.Minute, time.Hour), retention: between(random, time.Minute, 3*time.Hour)}
			a.App = r.app(formsauth.Config{Timeout: a.timeout}, sessionstore.Config{
				Name: fmt.Sprint("app", i), Retention: a.retention,
				Timeout: between(random, time.Second, 2*time.Hour), Fixed: random.IntN(2) == 0,
			})
			apps[i] = a
		}
		b, ticket := r.Browser(), ticketModel{}
		for step := 0; step < 150 && !t.Failed(); step++ {
			a := apps[max(0, random.IntN(5)-2)]
			if !ticket.valid(r.Now()) {
				for _, a := range apps {
					apptest.Equal(t, "after the login", b.Get(a.App, "k"), nil)
					a.value = nil
				}
				b.SignIn(a.App, "ada")
				ticket = ticketModel{r.Now(), r.Now().Add(a.timeout)}
				seen["new login"]++
			}

			if a.value != nil && r.Now().After(a.keptUntil) {
				// Past the retention the store may or may not have it. Start afresh.
				a.value = step
				b.Do(a.App, func(c apptest.Call) {
					c.User.SkipRenewal()
					c.Session().Values["k"] = step
				})
			}
			before, renewed := b.Cookie(apptest.TicketCookie), false
			switch kind := random.IntN(5); kind {
			case 0:
				apptest.Equal(t, "expiry", b.Status(a.App).Expires, ticket.expires.UnixMilli())
			case 1:
				b.Do(a.App, nil)
				renewed = ticket.activity(r.Now())
			default:
				b.Do(a.App, func(c apptest.Call) {
					apptest.Equal(t, fmt.Sprint("the value at step ", step), c.Session().Values["k"], a.value)
					if a.value != nil {
						seen["read"]++
					}
					if kind == 2 {
						c.User.SkipRenewal()
					} else if renewed = ticket.activity(r.Now()); kind == 3 && (a.value == nil || step%4 == 0) {
						c.Session().Values["k"], a.value = step, step
					}
				})
			}
			apptest.Equal(t, "the ticket moved", b.Cookie(apptest.TicketCookie) != before, renewed)
			a.keptUntil = ticket.expires.Add(a.retention)

			switch lifetime := ticket.expires.Sub(ticket.issued); random.IntN(40) {
			case 0:
				b.SignOut(a.App)
				ticket = ticketModel{}
			case 1:
				r.Pass(between(random, 0, 2*lifetime))
			case 2:
				r.Pass(ticket.expires.Sub(r.Now()))
			default:
				r.Pass(between(random, 0, lifetime/4))
			}
		}
	}, "new login", "read")
}

// The login ends when the session times out, an uncapped ticket never runs out
// first, and on a Backend dropping the session cookie changes neither.
func TestModelEnd(t *testing.T) {
	runSeeds(t, func(t *testing.T, r *rig, random *rand.Rand, seen map[string]int) {
		timeout, fixed := between(random, 2*time.Minute, 30*time.Minute), random.IntN(4) == 0
		lag := time.Second // how far the timeout may trail the last activity
		if r.store != nil {
			lag = timeout / 20
		}
		apps := make([]*apptest.App, 3)
		for i := range apps {
			apps[i] = r.app(formsauth.Config{Timeout: between(random, 2*timeout, time.Duration(2+i)*timeout)},
				sessionstore.Config{Mode: sessionstore.End, Timeout: timeout, Fixed: fixed})
		}
		b := r.Browser()
		var ends time.Time
		var value any
		for step := 0; step < 150 && !t.Failed(); step++ {
			app := apps[random.IntN(len(apps))]
			if r.store == nil && random.IntN(8) == 0 {
				b.SetCookie(app.Cookie, []string{"", fmt.Sprint("garbled", step)}[random.IntN(2)])
				value = nil
			}
			if r.Now().After(ends) {
				if r.store == nil && random.IntN(2) == 0 {
					b.SetCookie(app.Cookie, "")
				}
				copied := b.Copy()
				apptest.Equal(t, "after the timeout", b.Name(app), "")
				apptest.Equal(t, "a copy after the timeout", copied.Name(apps[0]), "")
				b.SignIn(app, "ada")
				apptest.Equal(t, "the last login's value", b.Get(app, "k"), nil)
				ends, value = r.Now().Add(timeout), nil
				seen["timeout"]++
			}

			active := random.IntN(4) > 0
			b.Do(app, func(c apptest.Call) {
				apptest.Equal(t, fmt.Sprint("the user at step ", step), c.User.Name(), "ada")
				if !active {
					c.User.SkipRenewal()
				}
				if value == nil {
					c.Session().Values["k"], value = step, step
				} else if random.IntN(3) == 0 {
					apptest.Equal(t, "value", c.Session().Values["k"], value)
					seen["read"]++
				}
			})
			reported := time.UnixMilli(b.Status(app).Expires)
			if full := r.Now().Add(timeout); active && !fixed {
				if reported.After(full) || reported.Before(full.Add(-lag)) {
					t.Errorf("after activity the login has %v left, want %v less at most %v", reported.Sub(r.Now()), timeout, lag)
				}
				ends = reported
			}
			apptest.Equal(t, "the deadline", reported.UnixMilli(), ends.UnixMilli())
			ticket, err := r.Keys.Open("formsauth", b.Cookie(apptest.TicketCookie))
			if err != nil || ticket.Expires.Before(ends) {
				t.Errorf("the ticket runs out %v before the session: %v", ends.Sub(ticket.Expires), err)
			}

			if r.Pass(between(random, 0, timeout*2/3)); random.IntN(20) == 0 {
				r.Pass(timeout)
			}
			if r.Now().Equal(ends) || r.onServer() && ends.Sub(r.Now()).Abs() < 5*time.Second {
				r.Pass(10 * time.Second) // Redis expires keys by the real clock
			}
		}
	}, "timeout", "read")
}
