package formsauth_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// A modelLogin is what the test knows of a browser's login, without asking the library.
type modelLogin struct {
	jar     jar
	name    string
	expires time.Time
	ended   bool
}

// Two apps on one store take random steps. After each, the logins that work, those
// that are listed, and those that the model expects are the same, in the same order.
func TestListFollowsTheModel(t *testing.T) {
	const timeout = 30 * time.Minute
	for seed := range uint64(24) {
		random, limit := rand.New(rand.NewPCG(seed, 13)), int(seed%4)
		c := formsauth.Config{Logins: formsauth.NewMemoryLogins(), Revocations: formsauth.NewMemoryRevocations(), MaxLogins: limit}
		apps := []*app{newApp(t, c)}
		apps = append(apps, apps[0].sibling(c))

		var all []*modelLogin // oldest first
		works := func(l *modelLogin) bool { return !l.ended && !apps[0].now().After(l.expires) }
		live := func(name string) []*modelLogin {
			return slices.DeleteFunc(slices.Clone(all), func(l *modelLogin) bool { return l.name != name || !works(l) })
		}
		end := func(logins []*modelLogin, but *modelLogin) {
			for _, l := range logins {
				l.ended = l != but
			}
		}

		for step := range 120 {
			a, name := apps[random.IntN(2)], []string{"ada", "Ada"}[random.IntN(2)]
			mine, action := live(name), random.IntN(16)
			if len(mine) == 0 || action < 5 {
				l := &modelLogin{jar: jar{}, name: name, expires: a.now().Add(timeout)}
				if action == 0 && len(mine) > 0 { // in a browser that has a login
					l.jar, mine[0].ended = maps.Clone(mine[0].jar), true
				}
				a.mustCall(l.jar, signIn(formsauth.Login{Name: name}))
				if all = append(all, l); limit != 0 {
					mine = live(name)
					end(mine[:max(0, len(mine)-limit)], nil)
				}
			} else {
				l, other := mine[random.IntN(len(mine))], mine[random.IntN(len(mine))]
				passively := func(call func(*formsauth.User) error) {
					a.mustCall(maps.Clone(l.jar), func(u *formsauth.User) error { u.SkipRenewal(); return call(u) })
				}
				switch action {
				case 5, 6:
					a.advance(time.Duration(random.IntN(21)) * time.Minute)
				case 7, 8:
					if a.get(l.jar); l.expires.Sub(a.now()) <= timeout/2 {
						l.expires = a.now().Add(timeout)
					}
				case 9:
					passively((*formsauth.User).SignOut)
					l.ended = true
				case 10:
					passively((*formsauth.User).SignOutEverywhere)
					end(mine, nil)
				case 11:
					passively((*formsauth.User).SignOutOthers)
					end(mine, l)
				case 12:
					passively(func(u *formsauth.User) error { return u.SignOutLogin(other.jar.ticket().ID) })
					other.ended = true
				case 13:
					isError(t, a.auth.Revoke(t.Context(), l.jar.ticket().ID), nil)
					l.ended = true
				case 14:
					isError(t, a.auth.RevokeUser(t.Context(), name), nil)
					end(mine, nil)
				case 15:
					all = append(all, &modelLogin{jar: maps.Clone(l.jar), name: name, ended: true})
					a.mustCall(l.jar, (*formsauth.User).Reauthenticate)
					l.expires = a.now().Add(timeout)
				}
			}

			a = apps[random.IntN(2)]
			for _, l := range all[max(0, len(all)-12):] {
				if got := a.do(maps.Clone(l.jar), "GET /_auth/status", nil).status().Authenticated; got != works(l) {
					t.Fatalf("seed %d, step %d, action %d: a login works: %t, want %t", seed, step, action, got, works(l))
				}
			}
			want, got := live(name), a.logins(name)
			slices.Reverse(want)
			if !slices.EqualFunc(got, want, func(g formsauth.ActiveLogin, w *modelLogin) bool {
				return g.ID == w.jar.ticket().ID && g.Expires.Equal(w.expires)
			}) {
				t.Fatalf("seed %d, step %d, action %d: listed %+v, want %d logins", seed, step, action, got, len(want))
			}
		}
	}
}
