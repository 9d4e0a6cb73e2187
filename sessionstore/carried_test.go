package sessionstore

import (
	"testing"
	"time"
)

func TestTheCarriedCacheIsBounded(t *testing.T) {
	c, until := newCarriedCache(), time.Now()
	for i := range uint64(3 * carriedPerShard) {
		key := i * carriedShards
		if c.note(key, until); !c.covers(key, until) || c.covers(key, until.Add(time.Millisecond)) {
			t.Fatalf("entry %d does not last exactly as noted", i)
		}
	}
	if n := len(c.shards[0].until); n != carriedPerShard {
		t.Errorf("a shard holds %d entries, want %d", n, carriedPerShard)
	}
}
