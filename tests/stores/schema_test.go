package stores

import (
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/formsauth/formsauth/sessionstore/sqlstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
	"github.com/formsauth/formsauth/tests/internal/servers"
)

func countRows(t testing.TB, db *sql.DB, table string) (n int) {
	t.Helper()
	eventually(t, "a count of "+table, func() bool { return db.QueryRowContext(t.Context(), "SELECT COUNT(*) FROM "+table).Scan(&n) == nil })
	return n
}

func TestCreateTablesFromSeveralProcessesAtOnce(t *testing.T) {
	t.Parallel()
	onEngines(t, sqlEngines, func(t *testing.T, e engine) {
		p := e.bare(t)
		for what, call := range everyCall(t.Context(), p.open(t, tuning{})) {
			wantError(t, what+" without tables", call(), "call CreateTables")
		}
		var wg sync.WaitGroup
		for i := range 6 {
			store := p.open(t, tuning{}).(*sqlstore.Store)
			wg.Go(func() {
				apptest.Check(t, errors.Join(store.CreateTables(t.Context()), store.RevokeID(t.Context(), idOf(i), time.Hour), store.CreateTables(t.Context())))
			})
		}
		wg.Wait()
		for i, store := 0, p.open(t, tuning{}); i < 6; i++ {
			apptest.Equal(t, "revoked", isRevoked(t, store, idOf(i)), true)
		}
	})
}

func TestTablesOfANewerSchemaAreLeftAlone(t *testing.T) {
	t.Parallel()
	onEngines(t, sqlEngines, func(t *testing.T, e engine) {
		p := e.place(t)
		db, store := p.db(t), p.open(t, tuning{}).(*sqlstore.Store)
		execute(t, db, "UPDATE formsauth_schema SET version = 2", "DROP TABLE formsauth_logins", "ALTER TABLE formsauth_revocations RENAME COLUMN cutoff TO other")
		calls := everyCall(t.Context(), store)
		calls["CreateTables"] = func() error { return store.CreateTables(t.Context()) }
		for what, call := range calls {
			wantError(t, what, call(), "upgrade sqlstore")
		}
		apptest.Equal(t, "rows written", countRows(t, db, "formsauth_revocations")+countRows(t, db, "formsauth_sessions"), 0)
		apptest.Equal(t, "rows of version 2", countRows(t, db, "formsauth_schema WHERE version = 2"), 1)
		if _, err := db.ExecContext(t.Context(), "DELETE FROM formsauth_logins"); err == nil {
			t.Error("a table that the newer schema lacks was created")
		}
	})
}

// A process that follows a restored backup finds other rows under the numbers that it has seen.
func TestARestoredBackupIsNoticed(t *testing.T) {
	t.Parallel()
	onEngines(t, sqlEngines, func(t *testing.T, e engine) {
		p := e.place(t)
		writer, reader := p.open(t, tuning{staleness: -1}), p.open(t, tuning{staleness: staleness})
		revoke := func(from, to int) {
			for n := from; n < to; n++ {
				apptest.Check(t, writer.RevokeID(t.Context(), idOf(n), time.Hour))
			}
			time.Sleep(staleness)
		}
		revoke(0, 5)
		awaitMemory(t, reader)
		db := p.db(t)
		eventually(t, "the later rows to go", func() bool { // SQLite may be busy
			return errorOf(db.ExecContext(t.Context(), "DELETE FROM formsauth_revocations WHERE seq > 3")) == nil
		})
		revoke(5, 10)
		for range 2 {
			for n := range 11 {
				apptest.Equal(t, fmt.Sprint("sign-in ", n, " is revoked"), isRevoked(t, reader, idOf(n)), n < 10)
			}
			awaitMemory(t, reader)
		}
	})
}

func TestExpiredRowsAreSwept(t *testing.T) {
	t.Parallel()
	onEngines(t, sqlEngines, func(t *testing.T, e engine) {
		const expired = 1200 // more than two batches
		p := e.place(t)
		db := p.db(t)
		p.fill(t, expired+1, time.Now().Add(-time.Hour), time.Minute)
		execute(t, db, fmt.Sprint("UPDATE formsauth_revocations SET expires = 2 * expires WHERE seq = ", expired/2))
		for _, table := range []string{"formsauth_sessions", "formsauth_logins"} {
			execute(t, db, "INSERT INTO "+table+" SELECT digest, cutoff, 0, 0, expires FROM formsauth_revocations")
		}
		apptest.Check(t, p.open(t, tuning{}).RevokeID(t.Context(), idOf(-2), time.Hour))
		// Beside the two live rows stays the one that was last until now.
		eventually(t, "the sweep", func() bool { return countRows(t, db, "formsauth_revocations") <= 3 })
		apptest.Equal(t, "revocations", countRows(t, db, "formsauth_revocations"), 3)
		apptest.Equal(t, "sessions", countRows(t, db, "formsauth_sessions"), 1)
		apptest.Equal(t, "logins", countRows(t, db, "formsauth_logins"), 1)
		apptest.Equal(t, "the live row counts", isRevoked(t, p.open(t, tuning{}), idOf(expired/2)), true)
	})
}

// bytesLiteral returns b as p's SQL spells it.
func (p place) bytesLiteral(b []byte) string {
	if p.Dialect == sqlstore.PostgreSQL {
		return `'\x` + hex.EncodeToString(b) + "'"
	}
	return "X'" + hex.EncodeToString(b) + "'"
}

// With no statistics, as after a restore, PostgreSQL can take a query for so
// costly that it spends a tenth of a second on compiling it, at each poll.
func TestPostgreSQLCompilesNoStatement(t *testing.T) {
	t.Parallel()
	e := onPostgreSQL
	e.start = func() (*servers.SQL, error) {
		return servers.StartPostgreSQL("shared_preload_libraries=pg_stat_statements", "autovacuum=off")
	}
	p := e.ownPlace(t)
	p.fill(t, 20_000, time.Now(), time.Hour)
	db, store := p.db(t), p.open(t, tuning{})
	execute(t, db, "CREATE EXTENSION pg_stat_statements", "SELECT pg_stat_statements_reset()")
	awaitMemory(t, store)
	for _, call := range everyCall(t.Context(), store) {
		apptest.Check(t, call())
	}
	apptest.Equal(t, "compiled", dump(t, db, "SELECT query FROM pg_stat_statements WHERE jit_functions > 0"), "")
}
