package memory

import (
	"strconv"
	"testing"
	"time"
)

func TestSweepDropsOnlyWhatHasExpired(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	s := New(func() time.Time { return now })
	for i := range 1000 {
		keep := time.Minute
		if i < 10 {
			keep = time.Hour
		}
		if _, err := s.Create(t.Context(), strconv.Itoa(i), map[string]string{"a": "b"}, keep); err != nil {
			t.Fatal(err)
		}
	}
	for range 61 + shardCount {
		now = now.Add(time.Second)
		if _, err := s.Load(t.Context(), "another key"); err != nil {
			t.Fatal(err)
		}
	}
	held := 0
	for i := range s.shards {
		held += len(s.shards[i].records)
	}
	if held != 10 {
		t.Errorf("%d records are held, want 10", held)
	}
}
