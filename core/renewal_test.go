package formsauth_test

import (
	"math/rand/v2"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// renewalModel is the renewal table, in milliseconds.
type renewalModel struct {
	issued, expires, deadline int64
	fixed                     bool
}

func (m *renewalModel) request(now int64, appFixed, passive, extend bool) (valid bool) {
	if now > m.expires {
		return false
	}
	due := extend || !passive && m.expires-now <= now-m.issued
	if next := min(now+m.expires-m.issued, m.deadline); due && !m.fixed && !appFixed && next > m.expires {
		m.issued, m.expires = now, next
	}
	return true
}

func TestRandomSchedulesFollowTheRenewalTable(t *testing.T) {
	seen := make(map[string]int)
	for seed := range uint64(400) {
		r := rand.New(rand.NewPCG(seed, 0))
		var apps []*app
		var configs []formsauth.Config
		first := newApp(t, formsauth.Config{})
		for range 3 {
			c := formsauth.Config{Timeout: time.Duration(1+r.IntN(5000)) * 200 * time.Millisecond, Fixed: r.IntN(6) == 0, PassivePaths: []string{"/poll"}}
			if r.IntN(2) == 0 {
				c.MaxLifetime = c.Timeout * time.Duration(1+r.IntN(6))
			}
			apps, configs = append(apps, first.sibling(c)), append(configs, c)
		}

		who := formsauth.Login{Name: "ada", Roles: []string{"r"}, UserData: "d", Persistent: r.IntN(2) == 0}
		lifetime, limit := configs[0].Timeout, configs[0].MaxLifetime
		if r.IntN(4) == 0 {
			who.Lifetime = time.Duration(1+r.IntN(40)) * day
			lifetime = who.Lifetime
		}
		if limit == 0 {
			limit = min(max(30*day, 12*lifetime), 400*day)
		}
		start, j := epoch.UnixMilli(), jar{}
		m := renewalModel{start, start + min(lifetime, limit).Milliseconds(), start + limit.Milliseconds(), configs[0].Fixed}
		apps[0].mustCall(j, signIn(who))
		original := j.ticket()

		for step := 0; step < 40; step++ {
			now := first.now().UnixMilli()
			half := (m.issued + m.expires + 1) / 2
			next := []int64{half - 1, half, m.expires, now + r.Int64N(m.expires-m.issued)/2, now + r.Int64N(m.expires-m.issued)/2}[r.IntN(5)]
			if r.IntN(15) == 0 {
				next = m.expires + 1
			}
			now = max(now, next)
			first.advance(time.UnixMilli(now).Sub(first.now()))

			i, kind, before := r.IntN(3), r.IntN(8), m
			var res response
			var valid bool
			switch kind {
			case 0:
				res = apps[i].do(j, "GET /_auth/status", nil)
				valid = res.status().Authenticated
			case 1:
				res = apps[i].do(j, "GET /poll/x", nil)
			case 2:
				res = apps[i].do(j, "GET /", (*formsauth.User).SkipRenewal)
			case 3:
				res = apps[i].do(j, "POST /_auth/extend", nil)
				valid = res.Code == http.StatusOK
			default:
				res = apps[i].get(j)
			}
			if want := m.request(now, configs[i].Fixed, kind < 3, kind == 3); want != (valid || res.name() == "ada") {
				t.Fatalf("seed %d step %d: valid should be %v", seed, step, want)
			} else if !want {
				seen["expired"]++
				break
			}

			want := original
			want.Issued, want.Expires = time.UnixMilli(m.issued).UTC(), time.UnixMilli(m.expires).UTC()
			if got := j.ticket(); !reflect.DeepEqual(got, want) || j[expiryName] != strconv.FormatInt(m.expires, 10) {
				t.Fatalf("seed %d step %d: got %+v and expiry %s, want %+v", seed, step, got, j[expiryName], want)
			}
			if renewed := m != before; renewed != (len(res.setCookies()) > 0) {
				t.Fatalf("seed %d step %d: renewed %v, but cookies %q", seed, step, renewed, res.setCookies())
			} else if renewed && m.expires == m.deadline {
				seen["capped"]++
			} else if renewed {
				seen["renewed"]++
			}
		}
	}
	for _, outcome := range []string{"expired", "capped", "renewed"} {
		if seen[outcome] < 30 {
			t.Errorf("only %d requests were %s: the schedules prove too little", seen[outcome], outcome)
		}
	}
}

func TestDefaultDeadline(t *testing.T) {
	for lifetime, want := range map[time.Duration]time.Duration{time.Hour: 30 * day, 10 * day: 120 * day, 60 * day: 400 * day} {
		equal(t, "deadline", newApp(t, formsauth.Config{Timeout: lifetime}).signIn("ada").ticket().Deadline, epoch.Add(want))
	}
}

func TestTicketIsInvalidJustAfterItsExpiry(t *testing.T) {
	a := newApp(t, formsauth.Config{Fixed: true})
	j := a.signIn("ada")
	a.advance(30 * time.Minute)
	equal(t, "at expiry", a.get(j).name(), "ada")
	a.advance(time.Nanosecond)
	equal(t, "after expiry", a.get(j).name(), "")
	contains(t, a.log.take(), "reason=expired")
}

func TestTicketFromAClockThatRunsAheadIsAccepted(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := a.signIn("ada")
	a.advance(-5 * time.Second)
	equal(t, "name", a.get(j).name(), "ada")
	equal(t, "cookies of an extension that would shorten it", len(a.do(j, "POST /_auth/extend", nil).setCookies()), 0)
}

// A browser drops a persistent cookie at its expiry, so the sign-out here has
// nothing to revoke.
func TestResponseThatOutlastsItsTicketCannotUndoASignOut(t *testing.T) {
	for _, update := range []bool{false, true} {
		a := newApp(t, formsauth.Config{})
		j := a.signIn("ada")
		a.advance(29 * time.Minute)
		slow := a.do(j, "POST /", func(u *formsauth.User) {
			if update {
				isError(t, u.Update(nil, "data"), nil)
			}
			a.advance(2 * time.Minute)
			a.mustCall(nil, (*formsauth.User).SignOut)
		})
		equal(t, "late cookies", len(slow.setCookies()), 0)
	}
}

func TestPersistentCookiesOutliveTheBrowser(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	j := jar{}
	a.mustCall(j, signIn(formsauth.Login{Name: "ada", Persistent: true, Lifetime: 30 * day}))
	a.advance(15 * day)
	lines := a.get(j).setCookies()
	equal(t, "lines", len(lines), 2)
	for _, line := range lines {
		contains(t, line, "; Expires=Wed, 15 Apr 2026 12:00:00 GMT; Max-Age=2592000;")
	}

	delete(j, expiryName)
	a.advance(30*day - 400*time.Millisecond)
	contains(t, strings.Join(a.do(j, "GET /_auth/status", nil).setCookies(), "\n"), "Max-Age=1;")
}
