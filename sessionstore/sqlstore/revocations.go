package sqlstore

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"math/rand/v2"
	"strings"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/internal/feed"
)

// The table of revocations is its own log. Each revocation is a new row, and of
// the rows with one digest the last counts. A writer reads the last row's seq
// and inserts the next, or starts again if another writer took that number. So
// rows commit in the order of their numbers, which a database's own sequences
// do not promise, and nothing has changed between a writer's read and its write.
const (
	kindStart  = 0 // the row that an empty table is given, for the next to follow
	kindSignIn = 1 // the subject is a sign-in ID
	kindUser   = 2 // the subject is a name

	lastSeq  = "(SELECT MAX(seq) FROM @revocations)"
	lastWith = "(SELECT MAX(seq) FROM @revocations WHERE digest = ?)"

	selectLogin = `SELECT s.version, i.seq, u.seq, u.cutoff FROM @schema s
LEFT JOIN @revocations i ON i.seq = ` + lastWith + ` AND i.expires > {now}
LEFT JOIN @revocations u ON u.seq = ` + lastWith + ` AND u.expires > {now}` + oneVersion

	selectEnd = `SELECT s.version, e.seq, e.nonce, p.seq, p.cutoff, p.expires - {now} FROM @schema s
LEFT JOIN @revocations e ON e.seq = ` + lastSeq + `
LEFT JOIN @revocations p ON p.seq = ` + lastWith + ` AND p.expires > {now}` + oneVersion

	insertInto  = "{insert} @revocations (seq, nonce, kind, subject, digest, cutoff, written, expires) "
	insertStart = insertInto + "VALUES (1, ?, 0, '', ?, '', {now}, 0){unless present}"

	// The row before must still be there: a fail-over may have lost it.
	insertNext = insertInto + "SELECT seq + 1, ?, ?, ?, ?, ?, {now}, {now} + ? FROM @revocations WHERE seq = ? AND nonce = ?{unless present}"

	retireRow = "UPDATE @revocations SET expires = 0 WHERE seq = ? AND digest = ?"

	// longestAppend is far below sweepDelay, so a writer that succeeds cannot
	// have taken the number of a row that was swept.
	longestAppend = time.Minute
)

var errUnreadableCutoff = errors.New("the user's row holds no cutoff that this release can read")

func digestOf(kind byte, subject string) []byte {
	sum := sha256.Sum256(append([]byte{kind}, subject...))
	return sum[:]
}

// RevokeID implements [formsauth.Revocations]. Apps call [formsauth.Auth.Revoke].
func (s *Store) RevokeID(ctx context.Context, id formsauth.SignInID, keep time.Duration) error {
	if id == (formsauth.SignInID{}) {
		return nil
	}
	return s.revoke(ctx, "revoking a sign-in", feed.Entry{ID: id, Keep: keep})
}

// RevokeUser implements [formsauth.Revocations]. Apps call [formsauth.Auth.RevokeUser].
func (s *Store) RevokeUser(ctx context.Context, name string, c formsauth.Cutoff, keep time.Duration) error {
	return s.revoke(ctx, "revoking a user's logins", feed.Entry{Name: strings.Clone(name), Cutoff: c, Keep: keep})
}

func (s *Store) revoke(ctx context.Context, what string, e feed.Entry) error {
	stored, err := call(ctx, s, what, func(ctx context.Context) (feed.Entry, error) {
		if err := s.appending.take(ctx); err != nil {
			return e, err
		}
		defer s.appending.give()
		for {
			if stored, done, err := s.tryAppend(ctx, e); done || err != nil {
				return stored, err
			}
		}
	})
	if err != nil {
		s.list.Wrote(e, err)
		return err
	}
	s.list.Wrote(stored, nil)
	s.sweepIfDue()
	return nil
}

// An end is the table's last row, and the row that a new one would supersede.
type end struct {
	seq, nonce     sql.NullInt64
	previous, left sql.NullInt64
	cutoff         []byte
}

func (s *Store) readEnd(ctx context.Context, digest []byte) (end, error) {
	rows, err := query(ctx, s, selectEnd, func(e *end) []any { return []any{&e.seq, &e.nonce, &e.previous, &e.cutoff, &e.left} }, digest)
	if err != nil {
		return end{}, err
	}
	return rows[0], nil
}

func (s *Store) tryAppend(ctx context.Context, e feed.Entry) (stored feed.Entry, done bool, err error) {
	began := time.Now()
	kind, subject, cutoff := byte(kindSignIn), string(e.ID[:]), ""
	if e.ID == (formsauth.SignInID{}) {
		kind, subject = kindUser, e.Name
	}
	digest := digestOf(kind, subject)
	last, err := s.readEnd(ctx, digest)
	if err != nil {
		return e, false, err
	}
	if !last.seq.Valid {
		_, err := s.exec(ctx, insertStart, rand.Int64(), digestOf(kindStart, ""))
		return e, false, err
	}
	if kind == kindUser {
		if last.previous.Valid {
			e.Cutoff = succeed(string(last.cutoff), e.Cutoff)
		}
		cutoff = feed.FormatCutoff(e.Cutoff)
		e.Cutoff, _ = feed.ParseCutoff(cutoff)
	}
	keep := max(feed.Milliseconds(e.Keep), last.left.Int64)
	n, err := s.exec(ctx, insertNext, rand.Int64(), int64(kind), []byte(subject), digest, []byte(cutoff), keep, last.seq.Int64, last.nonce.Int64)
	if err != nil || n == 0 || time.Since(began) > longestAppend {
		return e, false, err
	}
	if last.previous.Valid {
		// If this fails, the old row is merely swept later.
		_, _ = s.exec(ctx, retireRow, last.previous.Int64, digest)
	}
	return e, true, nil
}

// succeed returns c as it must be stored after the cutoff in text.
func succeed(text string, c formsauth.Cutoff) formsauth.Cutoff {
	previous, ok := feed.ParseCutoff(text)
	if !ok || previous.Covers(c.Except, c.ExceptSince) {
		c = formsauth.Cutoff{Time: c.Time}
	}
	if ok && c.Time.UnixMilli() <= previous.Time.UnixMilli() {
		c.Time = previous.Time.Add(time.Millisecond)
	}
	return c
}

// Lookup implements [formsauth.Revocations]. Its answer is no older than
// Config.Staleness, and reflects every revocation made through this Store. When
// it has no such answer and the database is down, it fails.
func (s *Store) Lookup(ctx context.Context, id formsauth.SignInID, name string) (revoked bool, c formsauth.Cutoff, err error) {
	return s.list.Lookup(ctx, id, name)
}

// LookupFresh is Lookup, asked of the database now. Apps do not call it.
func (s *Store) LookupFresh(ctx context.Context, id formsauth.SignInID, name string) (revoked bool, c formsauth.Cutoff, err error) {
	return s.list.LookupFresh(ctx, id, name)
}

func (s *Store) ask(ctx context.Context, id formsauth.SignInID, name string) (feed.Answer, error) {
	type found struct {
		signIn, user sql.NullInt64
		cutoff       []byte
	}
	return call(ctx, s, "reading revocations", func(ctx context.Context) (a feed.Answer, err error) {
		rows, err := query(ctx, s, selectLogin, func(f *found) []any { return []any{&f.signIn, &f.user, &f.cutoff} },
			digestOf(kindSignIn, string(id[:])), digestOf(kindUser, name))
		if err != nil {
			return a, err
		}
		a.Revoked = rows[0].signIn.Valid
		if rows[0].user.Valid {
			var ok bool
			if a.Cutoff, ok = feed.ParseCutoff(string(rows[0].cutoff)); !ok {
				return a, errUnreadableCutoff
			}
		}
		return a, nil
	})
}
