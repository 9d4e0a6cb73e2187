package stores

import (
	"crypto/rand"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/servers"
)

// steady keeps a Cluster on a busy machine from failing over by itself.
const steady = "cluster-node-timeout 60000"

// checkClient runs the suites with Feed on one store of each pair.
func checkClient(t *testing.T, client redis.UniversalClient, minReplicas int) {
	defer client.Close()
	conform(t, func(t *testing.T, c tuning) (fullStore, fullStore) {
		config := redisstore.Config{Client: client, Prefix: "formsauth:" + rand.Text() + ":", Staleness: c.staleness, MinReplicas: minReplicas}
		plain := newStore(t, config)
		config.Feed = true
		fed := newStore(t, config)
		awaitMemory(t, fed)
		return plain, fed
	})
}

func startGroup(t *testing.T, start func(...string) (*servers.Group, error), config ...string) *servers.Group {
	g := must(start(config...))(t)
	t.Cleanup(g.Close)
	return g
}

// startSteadySentinel starts a group that takes no busy server for a dead one.
func startSteadySentinel(t *testing.T) *servers.Group {
	g := startGroup(t, servers.StartSentinel)
	must((&server{g.Sentinel, t}).client().Do(t.Context(), "sentinel", "set", servers.MasterName, "down-after-milliseconds", 60000).Result())(t)
	return g
}

func TestSentinel(t *testing.T) {
	t.Parallel()
	g := startSteadySentinel(t)
	options := redis.FailoverOptions{MasterName: servers.MasterName, SentinelAddrs: []string{g.Sentinel.Addr}, ReadTimeout: patience}
	t.Run("Client", func(t *testing.T) { checkClient(t, redis.NewFailoverClient(&options), 0) })
	t.Run("ClusterClient", func(t *testing.T) { checkClient(t, redis.NewFailoverClusterClient(&options), 0) })
}

func TestFeedWaitsWhileAClusterMovesASlot(t *testing.T) {
	t.Parallel()
	ctx, g, w := t.Context(), startGroup(t, servers.StartCluster, steady), apptest.NewWorld(t)
	const count = 60
	writer := newStore(t, redisstore.Config{Client: clusterClient(t, g, patience), Prefix: "p:"})
	for n := range count {
		apptest.Check(t, writer.RevokeID(ctx, idOf(n), time.Hour))
	}
	from, to := (&server{g.Primaries[0], t}).client(), (&server{g.Primaries[1], t}).client()
	must(from.Do(ctx, "cluster", "setslot", 0, "migrating", must(to.ClusterMyID(ctx).Result())(t)).Result())(t)

	store := newStore(t, redisstore.Config{Client: clusterClient(t, g, patience), Prefix: "p:", Feed: true, Logger: slog.New(slog.NewTextHandler(w, nil))})
	eventually(t, "a warning", func() bool { return !inMemory(store) && strings.Contains(w.Log(), "moving slots") })
	must(from.Do(ctx, "cluster", "setslot", 0, "stable").Result())(t)
	awaitMemory(t, store)
	for n := range count + 1 {
		apptest.Equal(t, "revoked", isRevoked(t, store, idOf(n)), n < count)
	}
}
