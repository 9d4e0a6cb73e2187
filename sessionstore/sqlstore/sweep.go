package sqlstore

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"math"
	"time"
)

const (
	sweepEvery = time.Minute
	sweepBatch = 500

	// sweepDelay is how long a revocation's row stays after the next one was
	// written. Until then, other processes may hold it as their place in the log.
	sweepDelay = 10 * time.Minute

	selectSettled = `SELECT version, (SELECT seq FROM @revocations WHERE written < {now} - ? ORDER BY seq DESC LIMIT 1) FROM @schema`
)

// sweepIfDue deletes expired rows in the background. It is called when a row
// has been added, so a Store that adds none starts no goroutine.
func (s *Store) sweepIfDue() {
	due := s.nextSweep.Load()
	if int64(time.Since(s.start)) < due || !s.nextSweep.CompareAndSwap(due, math.MaxInt64) {
		return
	}
	go func() {
		if err := s.sweep(context.Background()); err != nil {
			cmp.Or(s.logger, slog.Default()).Warn("sqlstore: expired rows are left until the next sweep", "error", err)
		}
		s.nextSweep.Store(int64(time.Since(s.start) + sweepEvery))
	}()
}

func (s *Store) sweep(ctx context.Context) error {
	settled, err := call(ctx, s, "sweeping", func(ctx context.Context) ([]sql.NullInt64, error) {
		return query(ctx, s, selectSettled, func(seq *sql.NullInt64) []any { return []any{seq} }, sweepDelay.Milliseconds())
	})
	if err != nil {
		return err
	}
	return cmp.Or(
		s.deleteInBatches(ctx, "@sessions", "digest", ""),
		s.deleteInBatches(ctx, "@logins", "digest", ""),
		s.deleteInBatches(ctx, "@revocations", "seq", " AND seq + 0 < ?", settled[0].Int64), // + 0, so that the index on expires is used
	)
}

// deleteInBatches deletes a table's expired rows that meet a further condition.
// It rests as long as it works, so that other statements get their turn.
func (s *Store) deleteInBatches(ctx context.Context, table, key, condition string, args ...any) error {
	const expired = "expires <= {now}"
	batch := fmt.Sprintf("FROM %s WHERE %s%s ORDER BY expires LIMIT %d", table, expired, condition, sweepBatch)
	template := "DELETE " + batch
	if !s.dialect.limitsDeletes {
		// A row may be renewed after the subquery has chosen it.
		template = fmt.Sprintf("DELETE FROM %s WHERE %s IN (SELECT %[2]s %s) AND expires + 0 <= {now}", table, key, batch)
	}
	for {
		began := time.Now()
		n, err := call(ctx, s, "sweeping", func(ctx context.Context) (int64, error) { return s.exec(ctx, template, args...) })
		if err != nil || n < sweepBatch {
			return err
		}
		time.Sleep(time.Since(began))
	}
}
