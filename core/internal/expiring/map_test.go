package expiring

import (
	"math/rand/v2"
	"sync"
	"testing"
	"time"
)

var epoch = time.Unix(1_800_000_000, 0)

func increment(n int) int { return n + 1 }

func TestKeepsEveryEntryUntilItsTime(t *testing.T) {
	type record struct {
		value int
		until time.Time
	}
	m, want, now, r := New[int, int](), make(map[int]record), epoch, rand.New(rand.NewPCG(1, 2))
	for step := range 30_000 {
		now = now.Add(time.Duration(r.IntN(200)) * time.Millisecond)
		key, keep := r.IntN(5000), time.Duration(r.IntN(900))*time.Second
		m.Update(key, now, keep, func(int) int { return step })
		until := now.Add(keep)
		if want[key].until.After(until) {
			until = want[key].until
		}
		want[key] = record{step, until}

		key = r.IntN(6000)
		got, ok := m.Get(key)
		if w, known := want[key]; ok && (!known || got != w.value) || !ok && !now.After(w.until) {
			t.Fatalf("step %d, key %d: got %d, %v, want %+v", step, key, got, ok, w)
		}
	}
}

func TestWritesDropWhatHasExpired(t *testing.T) {
	m := New[int, int]()
	for key := range 20_000 {
		m.Update(key, epoch, time.Minute, increment)
	}
	for key := range 3000 {
		m.Update(-1-key, epoch.Add(time.Hour), time.Minute, increment)
	}
	for key := range 20_000 {
		if _, ok := m.Get(key); ok {
			t.Fatalf("key %d is still there", key)
		}
	}
}

func TestReadersNeverMissAnEntryWhileOthersAreWritten(t *testing.T) {
	m := New[int, int]()
	var wg sync.WaitGroup
	for writer := range 4 {
		wg.Go(func() {
			for i := range 5000 {
				m.Update(-1, epoch, time.Hour, increment)
				m.Update(4*i+writer, epoch, time.Hour, increment)
				if _, ok := m.Get(4*(i/2) + writer); !ok {
					t.Errorf("entry %d is lost", i/2)
				}
			}
		})
	}
	wg.Wait()
	if n, _ := m.Get(-1); n != 20_000 {
		t.Errorf("%d updates took effect, want 20000", n)
	}
}
