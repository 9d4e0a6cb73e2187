// Package redisstore keeps sessions and revocations on Redis, for a login that
// several processes share.
//
// One [Store] serves as both formsauth's Config.Revocations and sessionstore's
// Config.Backend. It works with a single server, Sentinel and Cluster.
package redisstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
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

	// Staleness is how long an answer about a login is reused, and so the longest
	// that another process's revocation goes unseen. The default is 1 second;
	// a negative value asks Redis on every request. Sessions are never cached.
	Staleness time.Duration
}

// A Store keeps sessions and revocations on Redis. It is safe for concurrent use.
type Store struct {
	client  redis.UniversalClient
	prefix  string
	timeout time.Duration
	cache   *cache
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
	case c.Timeout != 0 && c.Timeout < time.Millisecond:
		return nil, fmt.Errorf("redisstore: Config.Timeout is %v: give at least a millisecond, as in 2*time.Second", c.Timeout)
	}
	return &Store{
		client:  c.Client,
		prefix:  cmp.Or(c.Prefix, "formsauth:"),
		timeout: cmp.Or(c.Timeout, time.Second),
		cache:   newCache(cmp.Or(c.Staleness, time.Second)),
	}, nil
}

// call runs f and waits no longer than the Store's timeout. go-redis applies a
// context's deadline to its socket only if ContextTimeoutEnabled is set, so f
// may outlive the call, and must use no memory of the caller's.
func call[T any](ctx context.Context, s *Store, what string, f func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := f(ctx)
		done <- result{value, err}
	}()
	var r result
	select {
	case r = <-done:
	case <-ctx.Done():
		r.err = ctx.Err()
	}
	if r.err != nil {
		var none T
		return none, fmt.Errorf("redisstore: %s: %w", what, r.err)
	}
	return r.value, nil
}

// run calls a script on one key, so that it works on a Cluster.
func (s *Store) run(ctx context.Context, what, script, key string, args ...any) (bool, error) {
	return call(ctx, s, what, func(ctx context.Context) (bool, error) {
		n, err := s.client.Eval(ctx, script, []string{key}, args...).Int()
		return n == 1, err
	})
}

// milliseconds rounds up, and never gives 0, which would delete a key at once.
func milliseconds(d time.Duration) int64 {
	ms := d.Milliseconds()
	if d%time.Millisecond > 0 {
		ms++
	}
	return max(1, ms)
}
