// Package redisstore keeps revocations, sessions and the list of logins on
// Redis, for a login that several processes share.
//
// One [Store] serves as formsauth's Config.Revocations and Config.Logins, and
// as sessionstore's Config.Backend. Each use works without the others, on a
// single server, Sentinel or Cluster.
package redisstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/internal/feed"
)

// Config describes a Store. Only Client is required.
type Config struct {
	// Client reaches Redis. It must read from primaries, since a replica may not
	// have heard of a sign-out yet. The Store never closes it.
	Client redis.UniversalClient

	// Prefix begins every key. Apps that share a login need the same one, and
	// separate logins need different ones. The default is "formsauth:".
	Prefix string

	// Timeout bounds each call to Redis, retries included, whatever the client's
	// own options are. The default is 1 second.
	Timeout time.Duration

	// Staleness is the longest that another process's revocation goes unseen.
	// The default is 1 second; a negative value asks Redis on every request.
	// Sessions are never cached.
	Staleness time.Duration

	// Feed answers requests from memory, and asks Redis once per Staleness what
	// has been revoked since. Without it, Redis is asked that often about each
	// active login. Turn it on only when every process that shares the login
	// runs a release that has this field: older ones do not write the feed.
	Feed bool

	// MemoryLimit bounds the revocations that Feed holds in memory, in bytes.
	// Redis is asked about those that do not fit. The default is 128 MiB.
	MemoryLimit int

	// MinReplicas is how many replicas must have a revocation before it is
	// reported as done. If that is all of them, no fail-over loses one, and
	// sign-out fails while a replica is down. The default is to wait for none.
	MinReplicas int

	// Logger hears of failures in the background. The default is slog.Default().
	Logger *slog.Logger
}

// A Store keeps revocations, sessions and logins on Redis. It is safe for
// concurrent use, and needs no closing.
type Store struct {
	client      redis.UniversalClient
	viaSentinel bool
	prefix      string
	timeout     time.Duration
	minReplicas int
	list        *feed.List
}

// New checks c and returns a Store. It does not connect, so an app can start
// while Redis is down.
func New(c Config) (*Store, error) {
	single, isSingle := c.Client.(*redis.Client)
	cluster, isCluster := c.Client.(*redis.ClusterClient)
	_, isRing := c.Client.(*redis.Ring)
	switch {
	case c.Client == nil, isSingle && single == nil, isCluster && cluster == nil:
		return nil, errors.New("redisstore: Config.Client is nil: give a client, such as redis.NewClient returns")
	case isRing:
		return nil, errors.New("redisstore: Config.Client is a Ring, which forgets a shard's sign-outs while it is down: give a client for one server, Sentinel or Cluster")
	case isCluster && cluster.Options().ReadOnly:
		return nil, errors.New("redisstore: Config.Client reads from replicas, which can miss a sign-out: give a client without ReadOnly, RouteByLatency and RouteRandomly")
	case c.Feed && !isSingle && !isCluster:
		// Behind a wrapper, a scan of one node would pass for a scan of the Cluster.
		return nil, fmt.Errorf("redisstore: Config.Client is a %T, and Config.Feed must see its nodes: give the *redis.Client or *redis.ClusterClient itself", c.Client)
	case c.MinReplicas < 0:
		return nil, fmt.Errorf("redisstore: Config.MinReplicas is %d: give the number of each primary's replicas, or 0", c.MinReplicas)
	}
	s := &Store{
		client:      c.Client,
		viaSentinel: isSingle && single.Options().Addr == "FailoverClient",
		prefix:      cmp.Or(c.Prefix, "formsauth:"),
		timeout:     cmp.Or(c.Timeout, time.Second),
		minReplicas: c.MinReplicas,
	}
	list := feed.Config{Store: "redisstore", Ask: s.ask, Timeout: s.timeout, Staleness: c.Staleness, MemoryLimit: c.MemoryLimit, Logger: c.Logger}
	if c.Feed {
		list.Log = revocationLog{s}
	}
	var err error
	if s.list, err = feed.New(list); err != nil {
		return nil, err
	}
	return s, nil
}

var errReplica = errors.New("the server is a replica: unless it is failing over, give a Config.Client for the primary, without ReplicaOnly or ReadOnly")

// call runs f and waits no longer than the Store's timeout. go-redis applies a
// context's deadline to its socket only if ContextTimeoutEnabled is set, so f
// may outlive the call, and must use no memory of the caller's.
func call[T any](ctx context.Context, s *Store, what string, f func(context.Context) (T, error)) (T, error) {
	value, err := feed.Within(ctx, s.timeout, f)
	if err == nil {
		return value, nil
	}
	if cluster, ok := s.client.(*redis.ClusterClient); ok && ctx.Err() == nil {
		// Left alone, go-redis goes on asking a dead primary for up to a minute.
		cluster.ReloadState(ctx)
	}
	if redis.HasErrorPrefix(err, "READONLY") {
		err = fmt.Errorf("%w (%w)", errReplica, err)
	}
	return value, fmt.Errorf("redisstore: %s: %w", what, err)
}

// run calls a script on one key, so that it works on a Cluster.
func (s *Store) run(ctx context.Context, what, script, key string, args ...any) (bool, error) {
	return call(ctx, s, what, func(ctx context.Context) (bool, error) {
		n, err := s.client.Eval(ctx, script, []string{key}, args...).Int()
		return n == 1, err
	})
}

func milliseconds(d time.Duration) int64 { return feed.Milliseconds(d) }
