package sessionstore

import (
	"hash/maphash"
	"sync"
	"time"
)

// The cache grows as it is used, to 524,288 visitors and about 19 MB.
const (
	carriedShards   = 64
	carriedPerShard = 8192
)

// A carriedCache remembers until when a visitor's session needs no carrying
// forward, so that a request that does not use it need not ask the store. It
// never says whether there is a session or what it holds, and a lost entry costs
// one load.
type carriedCache struct {
	seed   maphash.Seed
	shards [carriedShards]struct {
		mu    sync.RWMutex
		until map[uint64]int64 // Unix milliseconds
	}
}

func newCarriedCache() *carriedCache { return &carriedCache{seed: maphash.MakeSeed()} }

func (c *carriedCache) key(v *visitor) uint64 {
	var h maphash.Hash
	h.SetSeed(c.seed)
	_, _ = h.Write(v.who.id[:])
	_, _ = h.WriteString(v.who.name)
	for _, cookie := range v.presented {
		_ = h.WriteByte(';')
		_, _ = h.WriteString(cookie)
	}
	return h.Sum64()
}

func (c *carriedCache) covers(key uint64, needed time.Time) bool {
	shard := &c.shards[key%carriedShards]
	shard.mu.RLock()
	defer shard.mu.RUnlock()
	until, ok := shard.until[key]
	return ok && until >= needed.UnixMilli()
}

func (c *carriedCache) note(key uint64, until time.Time) {
	shard := &c.shards[key%carriedShards]
	shard.mu.Lock()
	defer shard.mu.Unlock()
	if shard.until == nil {
		shard.until = map[uint64]int64{}
	}
	if _, known := shard.until[key]; !known && len(shard.until) >= carriedPerShard {
		for other := range shard.until {
			delete(shard.until, other)
			break
		}
	}
	shard.until[key] = until.UnixMilli()
}
