package stores

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

func TestEveryKeyExpiresAndNoWriteShortensThat(t *testing.T) {
	ctx, client := t.Context(), startRedis(t).client()
	store := newStore(t, redisstore.Config{Client: client})
	const day = 24 * time.Hour
	for _, c := range []struct{ keep, want time.Duration }{{day, day}, {time.Hour, day}, {400 * day, 400 * day}} {
		fields := map[string]string{"a": "1"}
		_, createErr := store.Create(ctx, "record", fields, c.keep)
		_, updateErr := store.Update(ctx, "record", fields, c.keep)
		apptest.Check(t, errors.Join(createErr, updateErr,
			store.RevokeID(ctx, formsauth.SignInID{1}, c.keep),
			store.RevokeUser(ctx, "ada", formsauth.Cutoff{Time: time.Now()}, c.keep)))
		keys := client.Keys(ctx, "*").Val()
		apptest.Equal(t, "keys", len(keys), 3)
		for _, key := range keys {
			if left := client.PTTL(ctx, key).Val(); left > c.want || left < c.want-10*time.Minute {
				t.Errorf("%s is kept for %v, want %v", key, left, c.want)
			}
		}
	}
}

func TestAnUnreadableCutoffFailsClosed(t *testing.T) {
	ctx, client := t.Context(), startRedis(t).client()
	store := newStore(t, redisstore.Config{Client: client, Prefix: "p:"})
	apptest.Check(t, client.HSet(ctx, "p:cutoff:a hash", "a", "b").Err())
	names := []string{"a hash"}
	for _, value := range []string{"", "junk", "2:1::", "1:x::", "1:1:ab:1", "1:1:" + formsauth.SignInID{1}.String() + ":"} {
		apptest.Check(t, client.Set(ctx, "p:cutoff:"+value, value, 0).Err())
		names = append(names, value)
	}
	for _, name := range names {
		if _, _, err := store.Lookup(ctx, formsauth.SignInID{2}, name); err == nil {
			t.Errorf("%q passes for a cutoff", name)
		}
	}
}

// A trips is a go-redis hook that counts pipelines, each of which is a round trip.
type trips struct{ atomic.Int64 }

func (*trips) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (*trips) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (n *trips) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		if cmds[0].Name() == "get" { // not a new connection's greeting
			n.Add(1)
		}
		return next(ctx, cmds)
	}
}

func countedStore(t testing.TB, staleness time.Duration) (*redisstore.Store, *trips) {
	client, n := startRedis(t).client(), new(trips)
	client.AddHook(n)
	return newStore(t, redisstore.Config{Client: client, Staleness: staleness}), n
}

func TestABusyLoginCostsOneRoundTrip(t *testing.T) {
	store, trips := countedStore(t, time.Hour)
	ctx := t.Context()
	lookUp := func() {
		if _, _, err := store.Lookup(ctx, formsauth.SignInID{1}, "ada"); err != nil {
			t.Error(err)
		}
	}
	var wg sync.WaitGroup
	for range 200 {
		wg.Go(lookUp)
	}
	wg.Wait()
	apptest.Equal(t, "allocations of a cached answer", testing.AllocsPerRun(1000, lookUp), 0)
	apptest.Equal(t, "round trips", trips.Load(), 1)
}

func BenchmarkLookup(b *testing.B) {
	for name, staleness := range map[string]time.Duration{"cached": 0, "uncached": -1} {
		b.Run(name, func(b *testing.B) {
			store, trips := countedStore(b, staleness)
			ctx := b.Context()
			b.ReportAllocs()
			for b.Loop() {
				if _, _, err := store.Lookup(ctx, formsauth.SignInID{1}, "ada"); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(trips.Load())/b.Elapsed().Seconds(), "trips/s")
		})
	}
}
