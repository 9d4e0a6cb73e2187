package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"sync/atomic"
	"time"

	"github.com/formsauth/formsauth/sessionstore/internal/feed"
)

// call is within for statements that need the tables.
func call[T any](ctx context.Context, s *Store, what string, f func(context.Context) (T, error)) (T, error) {
	return within(ctx, s, what, func(ctx context.Context) (T, error) {
		value, err := f(ctx)
		return value, s.explain(ctx, err)
	})
}

// within runs f within the Store's timeout. f may outlive the call, and must use
// no memory of the caller's.
func within[T any](ctx context.Context, s *Store, what string, f func(context.Context) (T, error)) (T, error) {
	var obstacle atomic.Pointer[error]
	value, err := feed.Within(context.WithValue(ctx, obstacleKey{}, &obstacle), s.timeout, f)
	if err == nil {
		return value, nil
	}
	if last := obstacle.Load(); last != nil && errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w, after %w", err, *last)
	}
	return value, fmt.Errorf("sqlstore: %s: %w", what, err)
}

// obstacleKey finds the place where a call keeps the last error that it retried.
type obstacleKey struct{}

// A statement is a template as the Store's database takes it.
type statement struct {
	text     string
	prepared *sql.Stmt // nil unless the dialect prepares
}

func (s *Store) statement(ctx context.Context, template string) (*statement, error) {
	if st, ok := s.statements.Load(template); ok {
		return st.(*statement), nil
	}
	st := &statement{text: s.dialect.render(template, s.prefix)}
	if s.dialect.prepare {
		var err error
		if st.prepared, err = s.db.PrepareContext(ctx, st.text); err != nil {
			return nil, err
		}
	}
	first, lost := s.statements.LoadOrStore(template, st)
	if lost && st.prepared != nil {
		_ = st.prepared.Close()
	}
	return first.(*statement), nil
}

// exec runs a statement that writes, and returns how many rows it changed.
func (s *Store) exec(ctx context.Context, template string, args ...any) (changed int64, err error) {
	if s.dialect.oneWriter {
		if err := s.writing.take(ctx); err != nil {
			return 0, err
		}
		defer s.writing.give()
	}
	err = s.retry(ctx, func() error {
		st, err := s.statement(ctx, template)
		if err != nil {
			return err
		}
		var result sql.Result
		if st.prepared != nil {
			result, err = st.prepared.ExecContext(ctx, args...)
		} else {
			result, err = s.db.ExecContext(ctx, st.text, args...)
		}
		if err == nil {
			changed, err = result.RowsAffected()
		}
		return err
	})
	return changed, err
}

// query returns a query's rows, each scanned into the fields that columns names.
// The query's first column must be the schema's version, which is checked here.
// It selects from that table and joins the others, so it always has a row.
func query[T any](ctx context.Context, s *Store, template string, columns func(*T) []any, args ...any) (all []T, err error) {
	err = s.retry(ctx, func() error {
		st, err := s.statement(ctx, template)
		if err != nil {
			return err
		}
		var rows *sql.Rows
		if st.prepared != nil {
			rows, err = st.prepared.QueryContext(ctx, args...)
		} else {
			rows, err = s.db.QueryContext(ctx, st.text, args...)
		}
		if err != nil {
			return err
		}
		defer rows.Close()
		var version int64
		var row T
		into := append([]any{&version}, columns(&row)...)
		for all = nil; rows.Next(); all = append(all, row) {
			if err := rows.Scan(into...); err != nil {
				return err
			}
		}
		if err := rows.Err(); err != nil {
			return err
		}
		return checkVersion(version)
	})
	return all, err
}

// retry runs f until no other statement is in its way.
func (s *Store) retry(ctx context.Context, f func() error) error {
	for tries := 0; ; tries++ {
		err := s.attempt(f, tries > 0)
		if !contended(err) && !s.tableUnseen(ctx, err) {
			return err
		}
		if obstacle, ok := ctx.Value(obstacleKey{}).(*atomic.Pointer[error]); ok {
			obstacle.Store(&err)
		}
		if err := pause(ctx, tries); err != nil {
			return err
		}
	}
}

var noSuchTable = regexp.MustCompile(`no such table: (?:main\.)?(\w+)`)

// tableUnseen reports whether SQLite missed a table that may well be there. It
// does so if the table is newer than the connection, and a lock keeps it from
// reading the schema again.
func (s *Store) tableUnseen(ctx context.Context, err error) bool {
	if err == nil || !s.dialect.oneWriter {
		return false
	}
	name := noSuchTable.FindStringSubmatch(err.Error())
	if name == nil {
		return false
	}
	err = s.db.QueryRowContext(ctx, "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?", name[1]).Scan(new(int))
	return err == nil || contended(err)
}

// attempt runs f. On SQLite a second attempt runs alone: without a write-ahead
// log, a stream of reads would keep a write out for ever.
func (s *Store) attempt(f func() error, again bool) error {
	switch {
	case s.dialect.oneWriter && again:
		s.gate.Lock()
		defer s.gate.Unlock()
	case s.dialect.oneWriter:
		s.gate.RLock()
		defer s.gate.RUnlock()
	}
	return f()
}

// pause waits for a random time, which grows with the tries to at most 16 ms.
func pause(ctx context.Context, tries int) error {
	select {
	case <-time.After(rand.N(250 * time.Microsecond << min(tries, 6))):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A turn is a lock that serves its waiters in order, and lets them give up.
type turn chan struct{}

func (t turn) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t turn) give() { <-t }
