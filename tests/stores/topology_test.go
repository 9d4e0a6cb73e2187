package stores

import (
	"crypto/rand"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/servers"
)

// checkClient runs the suites with Feed on one store of each pair.
func checkClient(t *testing.T, client redis.UniversalClient) {
	defer client.Close()
	conform(t, func(t *testing.T, c tuning) (one, other fullStore) {
		prefix := rand.Text() + ":"
		return must(place{Prefix: prefix}.overRedis(client, c))(t), must(place{Prefix: prefix, Feed: true}.overRedis(client, c))(t)
	})
}

func startGroup(t *testing.T, start func(...string) (*servers.Group, error), config ...string) *servers.Group {
	g, err := start(config...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(g.Close)
	return g
}

func TestCluster(t *testing.T) {
	t.Parallel()
	g := startGroup(t, servers.StartCluster)
	checkClient(t, redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{g.Primaries[0].Addr}}))
	for _, p := range g.Primaries {
		apptest.Equal(t, "the node holds keys", (&server{p, t}).client().DBSize(t.Context()).Val() > 0, true)
	}
}

func TestSentinel(t *testing.T) {
	t.Parallel()
	g := startGroup(t, servers.StartSentinel)
	checkClient(t, redis.NewFailoverClient(&redis.FailoverOptions{MasterName: servers.MasterName, SentinelAddrs: []string{g.Sentinel.Addr}}))
}
