package feed

import (
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

func heapInUse() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestTheMemoryLimitHolds(t *testing.T) {
	const limit = 4 << 20
	for _, nameLength := range []int{0, 20, 4096} {
		before, k := heapInUse(), newKnown(limit)
		for i := range 200_000 / (1 + nameLength/100) {
			e := signOut(i)
			if nameLength > 0 {
				e = Entry{Name: strconv.Itoa(i) + strings.Repeat("x", nameLength), Cutoff: formsauth.Cutoff{Time: time.UnixMilli(1)}, Keep: time.Hour}
			}
			k.add(e, 0)
		}
		if used := heapInUse() - before; used > limit || used < limit/2 {
			t.Errorf("names of %d bytes: %d bytes are in use, and the limit is %d", nameLength, used, limit)
		}
		runtime.KeepAlive(k)
	}
}

func TestRoomThatASweepFreesServesEveryShard(t *testing.T) {
	k := newKnown(leastMemoryLimit)
	for n, spared := 0, uint64(0); k.doubtful.Load() == nil || k.budget >= k.ids.rowSize(); n++ {
		if k.ids.hash(idOf(n))%tableShards != spared {
			k.add(signOut(n), 0)
		}
	}
	addAll := func() error {
		for n := range 500 {
			k.add(signOut(-2-n), 48*time.Hour)
		}
		return nil
	}
	k.ids.rebuild(&k.ids.shards[0], 0) // it gets no room, and is the first to be swept
	if err := k.recount(48*time.Hour, addAll); err != nil || k.doubtful.Load() != nil {
		t.Errorf("some entries found no room, with %d bytes left: %v", k.budget, err)
	}
}

// A table grows by a third, so some count of these finds it at its emptiest.
func TestRevocationsFitTheStatedMemory(t *testing.T) {
	for kind, most := range map[string]int{"sign-out": 40, "cutoff": 160} {
		before, k := heapInUse(), newKnown(1<<30)
		for n := 1; n <= 135_000; n++ {
			e := signOut(n)
			if kind == "cutoff" {
				e = Entry{Name: "someone." + strconv.Itoa(n) + "@example.com", Cutoff: formsauth.Cutoff{Time: time.UnixMilli(1)}, Keep: time.Hour}
			}
			if k.add(e, 0); n >= 100_000 && n%5000 == 0 {
				if each := (heapInUse() - before) / n; each > most {
					t.Errorf("each of %d takes %d bytes, want at most %d for a %s", n, each, most, kind)
				}
			}
		}
		runtime.KeepAlive(k)
	}
}

func TestReadersMissNothingWhileTheTablesChange(t *testing.T) {
	k, added := newKnown(defaultMemoryLimit), make(chan int, 100)
	var wg sync.WaitGroup
	wg.Go(func() {
		for i := range added {
			if a, whole := k.get(idOf(i), "ada"); !a.Revoked || a.Cutoff.Time.UnixMilli() < int64(i) || !whole {
				t.Errorf("after %d entries: got %+v, %v", i, a, whole)
			}
		}
	})
	for i := range 20_000 {
		k.add(signOut(i), 0)
		k.add(Entry{Name: "ada", Cutoff: formsauth.Cutoff{Time: time.UnixMilli(int64(i))}, Keep: time.Hour}, 0)
		added <- i
	}
	close(added)
	wg.Wait()
}
