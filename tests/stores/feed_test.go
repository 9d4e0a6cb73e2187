package stores

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/servers"
)

// allow gives the user "app" some more rights on a server.
func allow(t *testing.T, p *servers.Process, rules ...string) {
	must((&server{p, t}).client().ACLSetUser(t.Context(), "app", append([]string{"on", ">secret", "~formsauth:*"}, rules...)...).Result())(t)
}

func appClient(t *testing.T, p *servers.Process) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: p.Addr, Username: "app", Password: "secret"})
	t.Cleanup(func() { client.Close() })
	return client
}

func TestTheDocumentedCommandsAreEnough(t *testing.T) {
	t.Parallel()
	// Each use is tried with its own commands, and all of them together with the whole suite.
	for use, calls := range map[string][]string{
		"Revocations": {"RevokeID", "RevokeUser", "RevokeUser", "Lookup", "LookupFresh"},
		"Sessions":    {"Create", "Load", "Update", "Delete"},
		"Logins":      {"SaveLogin", "LoadLogins", "RemoveLogin"},
	} {
		s := startRedis(t)
		allow(t, s.Process, documentedCommands(t, use)...)
		all := everyCall(t.Context(), newStore(t, redisstore.Config{Client: appClient(t, s.Process), Prefix: "formsauth:"}))
		for _, call := range calls {
			apptest.Check(t, all[call]())
		}
	}

	g := startGroup(t, servers.StartCluster, steady)
	for _, p := range append(g.Replicas, g.Primaries...) {
		allow(t, p, documentedCommands(t, "Revocations", "Sessions", "Logins", "`Feed`", "`MinReplicas`", "Cluster")...)
	}
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{g.Primaries[0].Addr}, Username: "app", Password: "secret", ReadTimeout: patience})
	checkClient(t, client, 1)
	for _, p := range g.Primaries {
		apptest.Equal(t, "the node holds keys", (&server{p, t}).client().DBSize(t.Context()).Val() > 0, true)
	}
}

// The steps are those of the manual, on a fleet of two.
func TestTurningFeedOnAndOff(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), startRedis(t)
	admin, count := s.client(), 0
	start := func(feed bool) *redisstore.Store {
		store := newStore(t, redisstore.Config{Client: appClient(t, s.Process), Prefix: "formsauth:", Feed: feed, Staleness: staleness})
		if feed {
			awaitMemory(t, store)
		}
		return store
	}
	step := func(what string, fleet ...*redisstore.Store) {
		for _, store := range fleet {
			count++
			apptest.Check(t, errors.Join(store.RevokeID(ctx, idOf(count), time.Hour), store.RevokeUser(ctx, fmt.Sprint(count), sampleAda, time.Hour)))
		}
		time.Sleep(staleness)
		for i, store := range fleet {
			for n := 1; n <= count; n++ {
				if revoked, c, err := store.Lookup(ctx, idOf(n), fmt.Sprint(n)); !revoked || c != sampleAda || err != nil {
					t.Errorf("%s: process %d says of revocation %d: %v, %v, %v", what, i, n, revoked, c, err)
				}
			}
		}
	}

	// These are the commands and keys that the first release needs.
	must(admin.ACLSetUser(ctx, "app", "on", ">secret", "~formsauth:revoked:*", "~formsauth:cutoff:*", "+eval", "+get", "+set", "+exists", "+pttl").Result())(t)
	one, two := start(false), start(false)
	step("off", one, two)
	apptest.Equal(t, "feeds", admin.Exists(ctx, "formsauth:revoked:feed").Val(), 0)

	must(admin.ACLSetUser(ctx, "app", documentedCommands(t, "`Feed`")...).Result())(t)
	one = start(true)
	step("half on", one, two)
	two = start(true)
	step("on", one, two)
	one = start(false)
	step("half off", one, two)
	two = start(false)
	step("off again", one, two)
	if left := admin.PTTL(ctx, "formsauth:revoked:feed").Val(); left <= 0 || left > 2*time.Hour {
		t.Errorf("the feed is kept for %v, want at most two hours", left)
	}

	// Too early, this fails aloud: a reader might be left.
	must(admin.ACLSetUser(ctx, "app", "-xadd").Result())(t)
	wantError(t, "RevokeID", one.RevokeID(ctx, idOf(0), time.Hour), "adding it to the feed")
	must(admin.Del(ctx, "formsauth:revoked:feed").Result())(t)
	step("without the permission", one, two)
}

func TestFeedWithoutPermissionAsksRedisAndSaysWhy(t *testing.T) {
	t.Parallel()
	s, w := startRedis(t), apptest.NewWorld(t)
	allow(t, s.Process, documentedCommands(t, "Revocations")...)
	store := newStore(t, redisstore.Config{Client: appClient(t, s.Process), Prefix: "formsauth:", Feed: true, Logger: slog.New(slog.NewTextHandler(w, nil))})
	apptest.Check(t, place{Source: s.Addr}.open(t, tuning{}).RevokeID(t.Context(), idOf(1), time.Hour))
	apptest.Equal(t, "revoked", isRevoked(t, store, idOf(1)), true)
	eventually(t, "a warning", func() bool { return strings.Contains(w.Log(), "reading the feed") })
}

func TestAFlushedRedisRevivesNothingInARunningProcess(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), onRedisFeed.ownPlace(t)
	writer, reader := p.open(t, tuning{staleness: -1}), p.open(t, tuning{staleness: staleness})
	apptest.Check(t, writer.RevokeID(ctx, idOf(1), time.Hour))
	awaitMemory(t, reader)
	apptest.Check(t, errors.Join(p.redis(t).FlushAll(ctx).Err(), writer.RevokeID(ctx, idOf(2), time.Hour)))
	time.Sleep(staleness)
	for range 2 {
		for n := range 3 {
			apptest.Equal(t, fmt.Sprint("sign-in ", n, " is revoked"), isRevoked(t, reader, idOf(n)), n > 0)
		}
		awaitMemory(t, reader)
	}
}

// Sessions that fill their own Redis leave sign-outs working.
func TestRevocationsOnARedisOfTheirOwn(t *testing.T) {
	t.Parallel()
	w, full := apptest.NewWorld(t), onRedis.ownPlace(t)
	w.Revocations = onRedis.place(t).open(t, tuning{})
	app, ada := w.App(formsauth.Config{}, sessionstore.Config{Backend: full.open(t, tuning{})}), w.Browser()
	ada.SignIn(app, "ada")
	ada.Put(app, "cart", "tea")
	must(full.redis(t).ConfigSet(t.Context(), "maxmemory", "1").Result())(t)
	ada.Copy().Do(app, func(c apptest.Call) { _ = c.User.SignOut() }) // destroying the session may fail
	apptest.Equal(t, "a copy of the ticket", ada.Name(app), "")
}
