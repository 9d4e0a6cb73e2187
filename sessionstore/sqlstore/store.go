// Package sqlstore keeps revocations, sessions and the list of logins in
// SQLite, PostgreSQL or MySQL/MariaDB, through database/sql. The app imports
// the driver.
//
// One [Store] serves as formsauth's Config.Revocations and Config.Logins, and
// as sessionstore's Config.Backend. Each use works without the others.
//
// Every statement commits by itself, so a process that stalls holds no lock,
// and a pooler such as PgBouncer may give each statement another connection.
// Expiry goes by the database's clock.
package sqlstore

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/formsauth/formsauth/sessionstore/internal/feed"
)

// Config describes a Store. DB and Dialect are required.
type Config struct {
	// DB reaches the database. It must be the primary, since a replica may not
	// have heard of a sign-out yet. The Store never closes it.
	DB *sql.DB

	// Dialect says which database that is.
	Dialect Dialect

	// Prefix begins the name of every table: up to 40 lower-case letters, digits
	// and underscores. Apps that share a login need the same one, and separate
	// logins need different ones. The default is "formsauth_".
	Prefix string

	// Timeout bounds each call to the database, retries and the wait for a
	// connection included. The default is 5 seconds.
	Timeout time.Duration

	// Staleness is the longest that another process's revocation goes unseen.
	// Requests are answered from memory, and the database is asked this often
	// what is new. The default is 1 second; a negative value asks on every
	// request. Sessions are never cached.
	Staleness time.Duration

	// MemoryLimit bounds the revocations held in memory, in bytes. The database
	// is asked about those that do not fit. The default is 128 MiB.
	MemoryLimit int

	// Logger hears of failures in the background. The default is slog.Default().
	Logger *slog.Logger
}

// A Store keeps revocations, sessions and logins in a database. It is safe for
// concurrent use, and needs no closing.
type Store struct {
	db      *sql.DB
	dialect *dialect
	prefix  string
	timeout time.Duration
	logger  *slog.Logger
	list    *feed.List

	statements sync.Map     // of *statement, by template
	appending  turn         // held while adding a revocation
	writing    turn         // held while writing to SQLite
	gate       sync.RWMutex // see attempt
	nextSweep  atomic.Int64 // a time.Duration since start
	start      time.Time
}

var validPrefix = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,39}$`)

// New checks c and returns a Store. It does not connect, so an app can start
// while the database is down. The tables must exist before the Store is used:
// see [Store.CreateTables].
func New(c Config) (*Store, error) {
	s := &Store{
		db: c.DB, dialect: dialects[c.Dialect], prefix: cmp.Or(c.Prefix, "formsauth_"),
		timeout: cmp.Or(c.Timeout, 5*time.Second), logger: c.Logger,
		appending: make(turn, 1), writing: make(turn, 1), start: time.Now(),
	}
	switch {
	case s.db == nil:
		return nil, errors.New("sqlstore: Config.DB is nil: give what sql.Open returns")
	case s.dialect == nil:
		return nil, fmt.Errorf("sqlstore: Config.Dialect is %q: give sqlstore.SQLite, sqlstore.PostgreSQL or sqlstore.MySQL", c.Dialect)
	case !validPrefix.MatchString(s.prefix):
		return nil, fmt.Errorf("sqlstore: Config.Prefix is %q: give up to 40 lower-case letters, digits and underscores, with no digit first", c.Prefix)
	}
	var err error
	s.list, err = feed.New(feed.Config{
		Store: "sqlstore", Ask: s.ask, Log: revocationLog{s},
		Timeout: s.timeout, Staleness: c.Staleness, MemoryLimit: c.MemoryLimit, Logger: c.Logger,
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}
