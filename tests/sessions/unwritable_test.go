package sessions_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/servers"
)

// guardedEnd is an app in mode end, with a page for ada alone.
func (r *rig) guardedEnd() *apptest.App {
	return r.app(formsauth.Config{Timeout: time.Hour, Rules: []formsauth.Rule{{Path: "/guarded", Users: []string{"ada"}, Allow: true}}}, endMode(false))
}

func wantGuarded(t *testing.T, what string, b *apptest.Browser, app *apptest.App, status int) {
	t.Helper()
	reply := b.Request(app, http.MethodGet, "/guarded", nil)
	apptest.Equal(t, what, reply.Code, status)
	if status == http.StatusServiceUnavailable {
		apptest.Equal(t, "cookies set "+what, len(reply.Set), 0)
	}
}

func endWithoutWrites(t *testing.T, r *rig) { checkEndWithoutWrites(t, r, r.writesDown.Store) }

func checkEndWithoutWrites(t *testing.T, r *rig, refuseWrites func(bool)) {
	app, active, idle := r.guardedEnd(), r.Browser(), r.Browser()
	idle.SignIn(app, "ada")
	active.SignIn(app, "ada")
	active.Put(app, "cart", "tea")

	refuseWrites(true)
	r.Pass(4 * time.Minute)
	wantGuarded(t, "in a short outage", active, app, http.StatusServiceUnavailable)
	refuseWrites(false)
	wantGuarded(t, "after it", active, app, http.StatusOK)
	r.Pass(9 * time.Minute)
	apptest.Equal(t, "cart", active.Get(app, "cart"), "tea")

	refuseWrites(true)
	wantGuarded(t, "for an overdue login, just after a write that worked", idle, app, http.StatusServiceUnavailable)
	for range 4 {
		r.Pass(4 * time.Minute)
		for _, process := range []*apptest.App{app, r.guardedEnd()} {
			wantGuarded(t, "in an outage that outlasts the timeout", active, process, http.StatusServiceUnavailable)
		}
	}
	refuseWrites(false)
	wantGuarded(t, "for the overdue login afterwards", idle, app, http.StatusUnauthorized)
}

func firstVisitWithoutWrites(t *testing.T, r *rig) {
	app, b := r.guardedEnd(), r.Browser()
	b.SignIn(r.portal(formsauth.Config{}), "ada")
	r.writesDown.Store(true)
	wantGuarded(t, "on a first visit", b, app, http.StatusServiceUnavailable)
	r.writesDown.Store(false)
	wantGuarded(t, "afterwards", b, app, http.StatusOK)
	if r.store != nil {
		r.wantRecords(1) // and no probe
	}
}

// A busy app learns of the outage from the first write that fails.
func TestOneFailedWriteMakesEndRefuse(t *testing.T) {
	r := newRig(t, memoryStore)
	app, browsers := r.guardedEnd(), []*apptest.Browser{r.Browser(), r.Browser(), r.Browser()}
	for _, b := range browsers {
		b.SignIn(app, "ada")
	}
	r.Pass(time.Minute)
	wantGuarded(t, "before the outage", browsers[0], app, http.StatusOK)
	r.writesDown.Store(true)
	browsers[1].Do(app, nil)
	wantGuarded(t, "after a failed write", browsers[2], app, http.StatusServiceUnavailable)
}

func TestEndOnAFullRedis(t *testing.T) {
	server := shared(t, "a Redis to fill", func() (*servers.Process, error) {
		return servers.StartRedis(`save ""`, "maxmemory-policy noeviction")
	})
	client, r := redisClient(t, server), &rig{World: apptest.NewWorld(t)}
	r.backend, _ = onRedis(t, client)
	checkEndWithoutWrites(t, r, func(full bool) {
		apptest.Check(t, client.ConfigSet(t.Context(), "maxmemory", map[bool]string{true: "1", false: "0"}[full]).Err())
	})
	apptest.Equal(t, "the cause is logged", strings.Contains(r.Log(), "OOM"), true)
}
