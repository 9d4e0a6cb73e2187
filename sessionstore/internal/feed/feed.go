// Package feed answers revocation lookups for redisstore and sqlstore without
// asking the server on each request.
//
// With a [Log], a [List] holds a copy of all revocations, and asks once per
// staleness what has been added. Without one, and whenever the copy cannot
// answer, it asks about the login itself and reuses that answer as long.
//
// Lookups start all the work, and each goroutine ends with its task. So there
// is nothing to stop, and an idle process asks nothing.
//
// It is a module of its own so that neither store requires the other, or
// sessionstore. An app may combine any versions of the three, so its exported
// names can only be added to.
package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// An Answer is what a store holds about one login.
type Answer struct {
	Revoked bool
	Cutoff  formsauth.Cutoff
}

// An Entry is one revocation: of the sign-in ID, or, if that is zero, of the
// user's logins up to the cutoff.
type Entry struct {
	ID     formsauth.SignInID
	Name   string
	Cutoff formsauth.Cutoff // zero if the stored one is unreadable
	Keep   time.Duration    // from now
}

// A Cursor names one entry of a log.
type Cursor struct {
	Position string
	Proof    string // tells it from an entry that took its position after a loss of data
}

// ErrGap says that a log no longer holds the entry that a cursor names.
var ErrGap = errors.New("the log has a gap")

// A Log lists a store's revocations in the order in which they became visible.
// A revocation is reported as done only once it is both stored and logged, and
// is never logged before it is stored. Each call has a deadline of its own.
type Log interface {
	// Head returns the log's end.
	Head(ctx context.Context) (Cursor, error)

	// Since returns a page of the entries after a cursor, or ErrGap.
	Since(ctx context.Context, c Cursor) (page []Entry, next Cursor, more bool, err error)

	// Scan gives add every revocation that is stored throughout the call. It
	// may call add from several goroutines.
	Scan(ctx context.Context, add func(Entry)) error
}

// Config describes a List. The fields from Timeout on are those of the stores'
// own Config, and errors call them so.
type Config struct {
	Store string // begins each message

	// Ask asks the server about one login, and gives up after Timeout.
	Ask func(ctx context.Context, id formsauth.SignInID, name string) (Answer, error)

	Log Log // nil if the store keeps none

	Timeout     time.Duration
	Staleness   time.Duration
	MemoryLimit int
	Logger      *slog.Logger
}

const (
	defaultMemoryLimit = 128 << 20
	leastMemoryLimit   = 64 << 10

	// longestKeep stands in where an answer does not say how long it holds.
	longestKeep = 401 * 24 * time.Hour
)

// A List answers lookups. It is safe for concurrent use.
type List struct {
	ask    func(context.Context, formsauth.SignInID, string) (Answer, error)
	cache  *cache
	mirror *mirror // nil without a log
}

// New checks c and returns a List. It asks the store nothing.
func New(c Config) (*List, error) {
	switch {
	case c.Timeout < time.Millisecond:
		return nil, fmt.Errorf("%s: Config.Timeout is %v: give at least a millisecond, as in 2*time.Second", c.Store, c.Timeout)
	case c.MemoryLimit != 0 && c.MemoryLimit < leastMemoryLimit:
		return nil, fmt.Errorf("%s: Config.MemoryLimit is %d bytes: give at least %d, as in 256<<20 for 256 MiB", c.Store, c.MemoryLimit, leastMemoryLimit)
	}
	c.Staleness, c.MemoryLimit = cmp.Or(c.Staleness, time.Second), cmp.Or(c.MemoryLimit, defaultMemoryLimit)
	l := &List{ask: c.Ask, cache: newCache(c.Staleness)}
	if c.Log != nil && c.Staleness > 0 {
		l.mirror = newMirror(c)
	}
	return l, nil
}

// Lookup gives an answer that is no older than the staleness, or an error.
func (l *List) Lookup(ctx context.Context, id formsauth.SignInID, name string) (bool, formsauth.Cutoff, error) {
	if m := l.mirror; m != nil && m.current(ctx) {
		if a, whole := m.known.get(id, name); whole {
			return a.Revoked, a.Cutoff, nil
		}
	}
	f, mine := l.cache.join(login{id, name})
	if mine {
		// Others may come to wait for the answer, so this caller cannot cancel it.
		go func(ctx context.Context) { f.finish(l.ask(ctx, f.login.id, f.login.name)) }(context.WithoutCancel(ctx))
	}
	a, err := f.wait(ctx)
	if err != nil {
		return false, formsauth.Cutoff{}, err
	}
	a = l.reconcile(id, name, a)
	return a.Revoked, a.Cutoff, nil
}

// LookupFresh asks the server now. Later lookups know what it learns.
func (l *List) LookupFresh(ctx context.Context, id formsauth.SignInID, name string) (bool, formsauth.Cutoff, error) {
	a, err := l.ask(ctx, id, strings.Clone(name))
	if err != nil {
		return false, formsauth.Cutoff{}, err
	}
	if a.Revoked {
		l.cache.idChanges(id).Add(1)
	}
	if !a.Cutoff.Time.IsZero() {
		l.cache.nameChanges(name).Add(1)
	}
	a = l.reconcile(id, name, a)
	return a.Revoked, a.Cutoff, nil
}

// reconcile adds the server's answer to the copy, and the copy's to the answer:
// the server may have lost a revocation that this process knows.
func (l *List) reconcile(id formsauth.SignInID, name string, a Answer) Answer {
	if l.mirror == nil {
		return a
	}
	known, _ := l.mirror.known.get(id, name)
	if a.Revoked && !known.Revoked {
		l.mirror.add(Entry{ID: id, Keep: longestKeep})
	}
	cutoff := merge(known.Cutoff, a.Cutoff)
	if cutoff != known.Cutoff {
		l.mirror.add(Entry{Name: name, Cutoff: cutoff, Keep: longestKeep})
	}
	return Answer{a.Revoked || known.Revoked, cutoff}
}

// Wrote makes this process's own revocation count at once. If the write failed
// with err, it may have been stored all the same, so the next lookup asks.
func (l *List) Wrote(e Entry, err error) {
	if e.ID != (formsauth.SignInID{}) {
		l.cache.idChanges(e.ID).Add(1)
	} else {
		l.cache.nameChanges(e.Name).Add(1)
	}
	switch {
	case l.mirror == nil:
	case err == nil:
		l.mirror.add(e)
	default:
		l.mirror.known.doubt(e)
	}
}

// merge returns a cutoff that ends every login that a or b ends. Of two that a
// store held in turn, that is the later one.
func merge(a, b formsauth.Cutoff) formsauth.Cutoff {
	if b.Time.After(a.Time) {
		a, b = b, a
	}
	if b.Covers(a.Except, a.ExceptSince) {
		return formsauth.Cutoff{Time: a.Time}
	}
	return a
}

// stopwatch returns a monotonic clock that starts at zero.
func stopwatch() func() time.Duration {
	start := time.Now()
	return func() time.Duration { return time.Since(start) }
}
