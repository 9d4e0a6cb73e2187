package stores

import (
	"errors"
	"fmt"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// These keys and values are what the first release stores on Redis. Every later
// one must read them: add samples, and never change these. The records' own
// keys and fields are frozen in package sessionstore.
func TestFrozenRedisForms(t *testing.T) {
	ctx, client := t.Context(), startRedis(t).client()
	store, err := redisstore.New(redisstore.Config{Client: client, Timeout: patience})
	if err != nil {
		t.Fatal(err)
	}
	const hash = "formsauth:session:sample"
	samples := map[string]string{
		"formsauth:revoked:01020300000000000000000000000000": "1",
		"formsauth:cutoff:ada":                               "1:1800000000000::",
		"formsauth:cutoff:bob":                               "1:1800000000000:ab000000000000000000000000000000:1799999999000",
	}
	id, ada := formsauth.SignInID{1, 2, 3}, formsauth.Cutoff{Time: time.UnixMilli(1800000000000)}
	bob := formsauth.Cutoff{Time: ada.Time, Except: formsauth.SignInID{0xab}, ExceptSince: time.UnixMilli(1799999999000)}

	for key, value := range samples {
		apptest.Check(t, client.Set(ctx, key, value, 0).Err())
	}
	apptest.Check(t, client.HSet(ctx, hash, "v", "1", "shop:int", "i-7").Err())
	for name, want := range map[string]formsauth.Cutoff{"ada": ada, "bob": bob} {
		revoked, got, err := store.Lookup(ctx, id, name)
		apptest.Check(t, err)
		apptest.Equal(t, "revoked", revoked, true)
		apptest.Equal(t, name, got, want)
	}
	fields, err := store.Load(ctx, "session:sample")
	apptest.Check(t, err)
	apptest.Equal(t, "the record", fmt.Sprint(fields), "map[shop:int:i-7 v:1]")

	// Old and new processes run side by side during an upgrade.
	apptest.Check(t, client.FlushDB(ctx).Err())
	_, err = store.Create(ctx, "session:sample", fields, time.Hour)
	apptest.Check(t, errors.Join(err, store.RevokeID(ctx, id, time.Hour),
		store.RevokeUser(ctx, "ada", ada, time.Hour), store.RevokeUser(ctx, "bob", bob, time.Hour)))
	for key, want := range samples {
		apptest.Equal(t, key, client.Get(ctx, key).Val(), want)
	}
	apptest.Equal(t, hash, fmt.Sprint(client.HGetAll(ctx, hash).Val()), "map[shop:int:i-7 v:1]")
}
