package stores

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/sqlstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// These keys and values are what the first release stores on Redis, and version
// 1 of a list of logins. Every later release must read them: add samples, and
// never change these. The records' own keys and fields are frozen in tests/sessions.
func TestFrozenRedisForms(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), startRedis(t)
	client, p := server.client(), place{Source: server.Addr}
	values := map[string]string{
		"formsauth:revoked:01020300000000000000000000000000": "1",
		"formsauth:cutoff:ada":                               "1:1800000000000::",
		"formsauth:cutoff:bob":                               "1:1800000000000:ab000000000000000000000000000000:1799999999000",
	}
	hashes := map[string]map[string]string{
		"formsauth:session:sample": {"v": "1", "shop:int": "i-7"},
		"formsauth:logins:ada":     {"01020300000000000000000000000000": "1:record"},
	}
	for key, value := range values {
		apptest.Check(t, client.Set(ctx, key, value, 0).Err())
	}
	for key, fields := range hashes {
		apptest.Check(t, client.HSet(ctx, key, fields).Err())
	}
	store, fed := p.open(t, tuning{}), place{Source: server.Addr, Feed: true}.open(t, tuning{})
	readSamples(t, store)
	awaitMemory(t, fed)
	readSamples(t, fed)

	// Old and new processes run side by side during an upgrade.
	apptest.Check(t, client.FlushDB(ctx).Err())
	writeSamples(t, store)
	for key, want := range values {
		apptest.Equal(t, key, client.Get(ctx, key).Val(), want)
	}
	for key, want := range hashes {
		apptest.Equal(t, key, fmt.Sprint(client.HGetAll(ctx, key).Val()), fmt.Sprint(want))
	}
}

// These are entries of version 1 of the feed, frozen like the keys.
func TestFrozenFeed(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), onRedisFeed.place(t)
	client, stream, store := p.redis(t), p.Prefix+"revoked:feed", p.open(t, tuning{staleness: staleness})
	samples := []map[string]any{
		{"v": "1", "nonce": "A", "key": "revoked:01020300000000000000000000000000", "value": "1", "keep": "3600000"},
		{"v": "1", "nonce": "B", "key": "cutoff:ada", "value": "1:1800000000000::", "keep": "3600000"},
		{"v": "1", "nonce": "C", "key": "cutoff:bob", "value": "1:1800000000000:ab000000000000000000000000000000:1799999999000", "keep": "3600000"},
	}
	awaitMemory(t, store)
	for _, entry := range samples { // without their keys, so that only the feed can tell
		apptest.Check(t, client.XAdd(ctx, &redis.XAddArgs{Stream: stream, Values: entry}).Err())
	}
	eventually(t, "the entries to be read", func() bool { return isRevoked(t, store, sampleID) && inMemory(store) })
	eventually(t, "the last of them", func() bool { _, c, _ := store.Lookup(ctx, sampleID, "bob"); return c == sampleBob })
	awaitMemory(t, store)
	readSampleRevocations(t, store)

	writeSamples(t, store)
	written := must(client.XRange(ctx, stream, "-", "+").Result())(t)[1+len(samples):]
	apptest.Equal(t, "entries written", len(written), len(samples))
	for i, entry := range written {
		entry.Values["nonce"] = samples[i]["nonce"]
		apptest.Equal(t, "an entry", fmt.Sprint(entry.Values), fmt.Sprint(samples[i]))
	}

	// An entry of a later version sends the reader to the keys.
	apptest.Check(t, client.Set(ctx, p.Prefix+"revoked:"+idOf(1).String(), "1", time.Hour).Err())
	apptest.Check(t, client.XAdd(ctx, &redis.XAddArgs{Stream: stream, Values: []string{"v", "2"}}).Err())
	time.Sleep(staleness)
	apptest.Equal(t, "revoked", isRevoked(t, store, idOf(1)), true)
	awaitMemory(t, store)
}

func statementsIn(text string) []string { return strings.Split(strings.TrimSuffix(text, ";\n"), ";\n") }

// The files in testdata hold version 1 of the tables, and rows of that version.
// Every later release must read them: add samples, and never change these.
func TestFrozenSQLForms(t *testing.T) {
	t.Parallel()
	onEngines(t, sqlEngines, func(t *testing.T, e engine) {
		ctx, p := t.Context(), e.bare(t)
		db, store := p.db(t), p.open(t, tuning{}).(*sqlstore.Store)
		schema := string(must(os.ReadFile("testdata/v1-" + string(e.dialect) + ".sql"))(t))
		apptest.Equal(t, "the schema, which needs a new version to change", store.Schema(), schema)
		rows := string(must(os.ReadFile("testdata/v1-rows.sql"))(t))
		if e.dialect == sqlstore.PostgreSQL {
			rows = strings.ReplaceAll(rows, "X'", `'\x`)
		}
		execute(t, db, append(statementsIn(schema), statementsIn(rows)...)...)
		apptest.Check(t, store.CreateTables(ctx))
		awaitMemory(t, store)
		readSamples(t, store)
		readSamples(t, p.open(t, tuning{staleness: -1}))

		// Old and new processes run side by side during an upgrade.
		today := e.place(t)
		writeSamples(t, today.open(t, tuning{}))
		for _, query := range []string{
			"SELECT kind, subject, digest, cutoff FROM formsauth_revocations ORDER BY seq",
			"SELECT digest, fields FROM formsauth_sessions",
			"SELECT digest, fields FROM formsauth_logins",
		} {
			apptest.Equal(t, query, dump(t, today.db(t), query), dump(t, db, query))
		}
	})
}

func dump(t *testing.T, db *sql.DB, query string) (text string) {
	rows := must(db.QueryContext(t.Context(), query))(t)
	defer rows.Close()
	for columns := must(rows.Columns())(t); rows.Next(); {
		into := make([]any, len(columns))
		for i := range into {
			into[i] = new([]byte)
		}
		apptest.Check(t, rows.Scan(into...))
		for _, value := range into {
			text += fmt.Sprintf("%q ", *value.(*[]byte))
		}
	}
	apptest.Check(t, rows.Err())
	return text
}

var (
	sampleID  = formsauth.SignInID{1, 2, 3}
	sampleAda = formsauth.Cutoff{Time: time.UnixMilli(1800000000000)}
	sampleBob = formsauth.Cutoff{Time: sampleAda.Time, Except: formsauth.SignInID{0xab}, ExceptSince: time.UnixMilli(1799999999000)}
)

func writeSamples(t *testing.T, store fullStore) {
	ctx := t.Context()
	apptest.Check(t, errors.Join(
		store.RevokeID(ctx, sampleID, time.Hour), store.RevokeUser(ctx, "ada", sampleAda, time.Hour), store.RevokeUser(ctx, "bob", sampleBob, time.Hour),
		errorOf(store.Create(ctx, "session:sample", map[string]string{"v": "1"}, time.Hour)),
		errorOf(store.Update(ctx, "session:sample", map[string]string{"shop:int": "i-7"}, time.Hour)),
		store.SaveLogin(ctx, "ada", sampleID, "record", time.Hour)))
}

func readSampleRevocations(t *testing.T, store fullStore) {
	for name, want := range map[string]formsauth.Cutoff{"ada": sampleAda, "bob": sampleBob} {
		revoked, got, err := store.Lookup(t.Context(), sampleID, name)
		apptest.Check(t, err)
		apptest.Equal(t, "revoked", revoked, true)
		apptest.Equal(t, name, got, want)
	}
}

func readSamples(t *testing.T, store fullStore) {
	readSampleRevocations(t, store)
	apptest.Equal(t, "the session", fmt.Sprint(must(store.Load(t.Context(), "session:sample"))(t)), "map[shop:int:i-7 v:1]")
	apptest.Equal(t, "the login", must(store.LoadLogins(t.Context(), "ada"))(t)[sampleID], "record")
}
