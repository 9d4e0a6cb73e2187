package feed

import (
	"context"
	"fmt"
	"hash/maphash"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

const (
	shardCount = 64
	shardSize  = 1024 // so at most 65,536 logins are cached
)

type login struct {
	id   formsauth.SignInID
	name string
}

// A cache holds the latest question about each busy login, answered or
// not, so that all requests within the staleness share one round trip.
type cache struct {
	staleness time.Duration
	elapsed   func() time.Duration // a monotonic clock
	seed      maphash.Seed
	shards    [shardCount]shard

	// changes counts this process's revocations, by a hash of the ID or name. A
	// flight is of use only while its two counters stand as they did when it
	// began. That also rules out one that was under way during the revocation.
	changes [4096]atomic.Uint64
}

type shard struct {
	mu      sync.RWMutex
	flights map[login]*flight
}

// A flight is one question to the store.
type flight struct {
	login   login
	began   time.Duration
	changes uint64
	done    chan struct{}
	landed  atomic.Bool // answer and err are set
	answer  Answer
	err     error
}

func newCache(staleness time.Duration) *cache {
	c := &cache{staleness: staleness, elapsed: stopwatch(), seed: maphash.MakeSeed()}
	for i := range c.shards {
		c.shards[i].flights = map[login]*flight{}
	}
	return c
}

func (c *cache) idChanges(id formsauth.SignInID) *atomic.Uint64 {
	return c.counter(maphash.Bytes(c.seed, id[:]))
}

func (c *cache) nameChanges(name string) *atomic.Uint64 {
	return c.counter(maphash.String(c.seed, name))
}

func (c *cache) counter(hash uint64) *atomic.Uint64 { return &c.changes[hash%uint64(len(c.changes))] }

// join returns a flight that can answer for l now. If mine is true it is a new
// one, which the caller must finish.
func (c *cache) join(l login) (f *flight, mine bool) {
	idHash, nameHash := maphash.Bytes(c.seed, l.id[:]), maphash.String(c.seed, l.name)
	now, changes := c.elapsed(), c.counter(idHash).Load()+c.counter(nameHash).Load()
	usable := func(f *flight) bool {
		return f != nil && c.fresh(f, now) && f.changes >= changes && (!f.landed.Load() || f.err == nil)
	}
	sh := &c.shards[(idHash^nameHash)%shardCount]
	sh.mu.RLock()
	f = sh.flights[l]
	sh.mu.RUnlock()
	if usable(f) {
		return f, false
	}

	sh.mu.Lock()
	defer sh.mu.Unlock()
	if f = sh.flights[l]; usable(f) {
		return f, false
	}
	f = &flight{login: login{l.id, strings.Clone(l.name)}, began: now, changes: changes, done: make(chan struct{})}
	if c.staleness > 0 {
		c.makeRoom(sh, now)
		sh.flights[f.login] = f
	}
	return f, true
}

// fresh counts from when the question was sent: the store may have answered at once.
func (c *cache) fresh(f *flight, now time.Duration) bool { return now-f.began < c.staleness }

// makeRoom looks at a few flights at random and drops the stale ones, or any if
// the shard is full.
func (c *cache) makeRoom(sh *shard, now time.Duration) {
	looks := 4
	for l, f := range sh.flights {
		if !c.fresh(f, now) || len(sh.flights) >= shardSize {
			delete(sh.flights, l)
		}
		if looks--; looks == 0 {
			return
		}
	}
}

func (f *flight) finish(a Answer, err error) {
	f.answer, f.err = a, err
	f.landed.Store(true)
	close(f.done)
}

func (f *flight) wait(ctx context.Context) (Answer, error) {
	if !f.landed.Load() {
		select {
		case <-f.done:
		case <-ctx.Done():
			return Answer{}, fmt.Errorf("waiting for the store: %w", ctx.Err())
		}
	}
	return f.answer, f.err
}
