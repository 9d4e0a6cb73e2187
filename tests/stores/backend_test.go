package stores

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/memory"
)

func TestBackendContract(t *testing.T) {
	checkBackend(t, memory.New(time.Now))
	checkBackend(t, newStore(t, redisstore.Config{Client: startRedis(t).client()}))
}

func checkBackend(t *testing.T, b sessionstore.Backend) {
	ctx := t.Context()
	reports := func(want bool) func(bool, error) {
		return func(got bool, err error) {
			t.Helper()
			apptest.Check(t, err)
			apptest.Equal(t, "report", got, want)
		}
	}
	for i := range 10 { // enough keys to reach every node of a cluster
		key := fmt.Sprint("key", i)
		holds := func(want map[string]string) {
			t.Helper()
			got, err := b.Load(ctx, key)
			if err != nil || !maps.Equal(got, want) {
				t.Errorf("got %q, %v; want %q", got, err, want)
			}
			clear(got)
		}
		reports(false)(b.Update(ctx, key, map[string]string{"a": "1"}, time.Hour))
		holds(nil)
		given := map[string]string{"a": "1", "b": "\x00é"}
		reports(true)(b.Create(ctx, key, given, time.Hour))
		clear(given)
		reports(false)(b.Create(ctx, key, map[string]string{"a": "other"}, time.Hour))
		holds(map[string]string{"a": "1", "b": "\x00é"})
		reports(true)(b.Update(ctx, key, map[string]string{"a": "", "c": "3"}, 0))
		holds(map[string]string{"b": "\x00é", "c": "3"})
		apptest.Check(t, b.Delete(ctx, key))
		apptest.Check(t, b.Delete(ctx, key))
		holds(nil)
	}
}
