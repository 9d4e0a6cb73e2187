package stores

import (
	"net"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

func checkClient(t *testing.T, client redis.UniversalClient) {
	defer client.Close()
	store := newStore(t, redisstore.Config{Client: client})
	checkBackend(t, store)
	checkRevocations(t, store)
}

func TestCluster(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	var nodes []*redis.Client
	for i := range 2 {
		s := startRedis(t, "cluster-enabled yes", "cluster-port $FREEPORT")
		node := s.client()
		apptest.Check(t, node.ClusterAddSlotsRange(ctx, i*8192, i*8192+8191).Err())
		if i > 0 {
			host, port, _ := net.SplitHostPort(s.addr)
			bus := node.ConfigGet(ctx, "cluster-port").Val()["cluster-port"]
			apptest.Check(t, nodes[0].Do(ctx, "cluster", "meet", host, port, bus).Err())
		}
		nodes = append(nodes, node)
	}
	for _, node := range nodes {
		eventually(t, "the cluster", func() bool { return strings.Contains(node.ClusterInfo(ctx).Val(), "cluster_state:ok") })
	}
	checkClient(t, redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{nodes[0].Options().Addr}}))
	for _, node := range nodes {
		apptest.Equal(t, "the node holds keys", node.DBSize(ctx).Val() > 0, true)
	}
}

func TestSentinel(t *testing.T) {
	t.Parallel()
	primary := startRedis(t)
	sentinel := startRedis(t, "--sentinel", "sentinel monitor main "+strings.Replace(primary.addr, ":", " ", 1)+" 1")
	checkClient(t, redis.NewFailoverClient(&redis.FailoverOptions{MasterName: "main", SentinelAddrs: []string{sentinel.addr}}))
}
