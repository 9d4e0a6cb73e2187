package sessionstore

import (
	"hash/maphash"
	"sync/atomic"
	"time"
)

// A settledCache remembers how long recently seen sessions are kept, so that a
// request that does not use its session need not ask the store whether to carry
// it forward. It never answers for a session's values or its validity, and a
// lost entry costs one load.
type settledCache struct {
	seed  maphash.Seed
	slots [1 << 14]atomic.Pointer[settledEntry]
}

type settledEntry struct {
	key  uint64
	ends time.Time
}

func (c *settledCache) key(l *login, cookies []string) uint64 {
	var h maphash.Hash
	h.SetSeed(c.seed)
	_, _ = h.Write(l.id[:])
	_, _ = h.WriteString(l.name)
	for _, cookie := range cookies {
		_ = h.WriteByte(';')
		_, _ = h.WriteString(cookie)
	}
	return h.Sum64()
}

func (c *settledCache) covers(key uint64, needed time.Time) bool {
	e := c.slots[key%uint64(len(c.slots))].Load()
	return e != nil && e.key == key && !e.ends.Before(needed)
}

func (c *settledCache) note(key uint64, ends time.Time) {
	if !c.covers(key, ends) {
		c.slots[key%uint64(len(c.slots))].Store(&settledEntry{key, ends})
	}
}
