package stores

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// The staleness is an hour, so this also shows that a Store sees its own writes at once.
func TestRevocationsAgreeWithTheMemoryList(t *testing.T) {
	checkRevocations(t, newStore(t, redisstore.Config{Client: startRedis(t).client(), Staleness: time.Hour}))
}

func checkRevocations(t *testing.T, store formsauth.Revocations) {
	ctx, random, model := t.Context(), rand.New(rand.NewPCG(1, 2)), formsauth.NewMemoryRevocations()
	names := []string{"ada", "Ada", "{a}:b c\n", "é\xff"}
	for step := range 400 {
		someID := func() formsauth.SignInID { return formsauth.SignInID{byte(random.IntN(4) * (1 + step/40))} }
		someTime := func() time.Time { return time.UnixMilli(1_800_000_000_000 + int64(step/4+random.IntN(20))) }
		id, name := someID(), names[random.IntN(len(names))]
		cutoff := formsauth.Cutoff{Time: someTime()}
		if id != (formsauth.SignInID{}) {
			cutoff.Except, cutoff.ExceptSince = id, someTime()
		}
		kind := random.IntN(10)
		for _, list := range []formsauth.Revocations{store, model} {
			if kind == 0 {
				apptest.Check(t, list.RevokeID(ctx, id, time.Hour))
			} else if kind < 5 {
				apptest.Check(t, list.RevokeUser(ctx, name, cutoff, time.Hour))
			}
		}
		id = someID()
		answer := func(list formsauth.Revocations) string {
			revoked, c, err := list.Lookup(ctx, id, name)
			return fmt.Sprint(revoked, c.Time.UnixMilli(), c.Except, c.ExceptSince.UnixMilli(), err)
		}
		if got, want := answer(store), answer(model); got != want {
			t.Fatalf("step %d: got %s, want %s", step, got, want)
		}
	}
}

// Of several devices that each sign the others out at once, at most one goes on.
func TestRevokeUserIsAtomic(t *testing.T) {
	server, now := startRedis(t), time.UnixMilli(1_800_000_000_000)
	var wg sync.WaitGroup
	for i := range 20 {
		store := newStore(t, redisstore.Config{Client: server.client(), Prefix: "p:"})
		wg.Go(func() {
			c := formsauth.Cutoff{Time: now, Except: formsauth.SignInID{byte(i + 1)}, ExceptSince: now.Add(-time.Minute)}
			apptest.Check(t, store.RevokeUser(t.Context(), "ada", c, time.Hour))
		})
	}
	wg.Wait()
	_, c, err := newStore(t, redisstore.Config{Client: server.client(), Prefix: "p:"}).Lookup(t.Context(), formsauth.SignInID{}, "ada")
	apptest.Check(t, err)
	apptest.Equal(t, "time", c.Time.Sub(now), 19*time.Millisecond)
	apptest.Equal(t, "exception", c.Except, formsauth.SignInID{})
}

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

// The client here would wait for ever, and ignores a context's deadline.
func TestEveryCallHasADeadline(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0") // it never accepts, so nothing answers
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	client := redis.NewClient(&redis.Options{Addr: silent.Addr().String(), ReadTimeout: -1})
	defer client.Close()
	ctx, store := t.Context(), newStore(t, redisstore.Config{Client: client, Timeout: 20 * time.Millisecond})
	fields := map[string]string{"a": "1"}

	errs := map[string]error{
		"Delete":     store.Delete(ctx, "k"),
		"RevokeID":   store.RevokeID(ctx, formsauth.SignInID{1}, time.Hour),
		"RevokeUser": store.RevokeUser(ctx, "ada", formsauth.Cutoff{Time: time.Now()}, time.Hour),
	}
	_, errs["Load"] = store.Load(ctx, "k")
	_, errs["Create"] = store.Create(ctx, "k", fields, time.Hour)
	_, errs["Update"] = store.Update(ctx, "k", fields, time.Hour)
	_, _, errs["Lookup"] = store.Lookup(ctx, formsauth.SignInID{1}, "ada")
	for call, err := range errs {
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v, want a missed deadline", call, err)
		}
	}
}
