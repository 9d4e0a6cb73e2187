package feed

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	firstRetry = time.Second // after a failed poll or load
	lastRetry  = time.Minute // failed loads back off up to this
	warnEvery  = 10 * time.Minute
)

// reloadAfter bounds how long a revocation goes unseen if it was never logged:
// an hour for each million that are stored, from one hour up to a day. So a large
// fleet does not spend on reloads what it saves on lookups.
func reloadAfter(stored int64) time.Duration {
	return min(max(time.Duration(stored)*(time.Hour/1_000_000), time.Hour), 24*time.Hour)
}

// A mirror keeps a copy of a store's revocations current. It notes the log's
// end, loads all that is stored, and polls the log from that point on.
type mirror struct {
	log       Log
	known     *known
	staleness time.Duration
	patience  time.Duration // how long a lookup waits for a poll
	store     string
	logger    *slog.Logger
	start     time.Time

	// Until quietUntil, the copy is current and no poll needs starting. It is
	// all that most lookups read.
	quietUntil atomic.Int64

	mu           sync.Mutex
	currentUntil time.Duration
	cursor       *Cursor       // nil until the log's end is known, and after a gap
	polling      chan struct{} // closed when the poll under way ends; nil if there is none
	failing      bool          // the last poll failed
	nextPoll     time.Duration
	loaded       bool               // a load has succeeded since the last gap
	stopLoad     context.CancelFunc // nil unless a load is under way
	nextLoad     time.Duration
	loadRetry    time.Duration
	nextWarning  time.Duration
}

func newMirror(c Config) *mirror {
	return &mirror{
		log: c.Log, known: newKnown(c.MemoryLimit), staleness: c.Staleness, patience: c.Timeout / 4,
		store: c.Store, logger: c.Logger, start: time.Now(),
	}
}

func (m *mirror) now() time.Duration { return time.Since(m.start) }

func (m *mirror) add(e Entry) { m.known.add(e, m.now()) }

// current reports whether the copy holds every revocation that was done a
// staleness before the call. It waits briefly if a poll can make that so.
func (m *mirror) current(ctx context.Context) bool {
	now := m.now()
	return int64(now) < m.quietUntil.Load() || m.catchUp(ctx, now)
}

func (m *mirror) catchUp(ctx context.Context, now time.Duration) bool {
	m.mu.Lock()
	if now >= m.nextPoll {
		m.startPoll()
	}
	current, polling, promising := now < m.currentUntil, m.polling, m.loaded && !m.failing
	m.mu.Unlock()
	if current || polling == nil || !promising {
		return current
	}
	select {
	case <-polling:
	case <-time.After(m.patience):
	case <-ctx.Done():
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return now < m.currentUntil
}

// startPoll is called with mu held.
func (m *mirror) startPoll() {
	if m.polling == nil {
		m.polling = make(chan struct{})
		m.quietUntil.Store(int64(m.currentUntil))
		go m.poll(m.cursor, m.loaded)
	}
}

// poll reads the log to its end. It vouches for the copy only if the load had
// ended before it began, so that a fail-over during the load shows as a gap.
func (m *mirror) poll(from *Cursor, loaded bool) {
	began := m.now()
	cursor, gap, err := m.read(context.Background(), from)
	m.warn(err)

	m.mu.Lock()
	defer m.mu.Unlock()
	close(m.polling)
	m.polling, m.cursor, m.failing = nil, cursor, err != nil
	// A poll starts a little early, so that a busy process never waits for one.
	m.nextPoll = began + m.staleness - m.staleness/10
	if gap {
		m.loaded, m.currentUntil, m.nextLoad = false, 0, 0
		if m.stopLoad != nil {
			m.stopLoad()
		}
	}
	switch {
	case err != nil:
		m.nextPoll = min(m.nextPoll, m.now()+firstRetry)
	case m.loaded && loaded:
		m.currentUntil = began + m.staleness
	case m.loaded:
		m.startPoll()
	}
	if err == nil {
		m.loadIfDue()
	}
	m.quietUntil.Store(int64(min(m.currentUntil, m.nextPoll)))
}

// read adds the entries after a cursor, and returns how far it got. After a
// gap, or with no cursor, it goes to the log's end.
func (m *mirror) read(ctx context.Context, from *Cursor) (to *Cursor, gap bool, err error) {
	for from != nil {
		page, next, more, err := m.log.Since(ctx, *from)
		if errors.Is(err, ErrGap) {
			break
		} else if err != nil {
			return from, false, err
		}
		for _, e := range page {
			m.add(e)
		}
		if from = &next; !more {
			return from, false, nil
		}
	}
	head, err := m.log.Head(ctx)
	if err != nil {
		return nil, true, err
	}
	return &head, true, nil
}

// loadIfDue is called with mu held.
func (m *mirror) loadIfDue() {
	if m.stopLoad == nil && m.cursor != nil && m.now() >= m.nextLoad {
		var ctx context.Context
		ctx, m.stopLoad = context.WithCancel(context.Background())
		go m.load(ctx)
	}
}

// load adds all that the store holds. A gap cancels ctx, since what the load
// has passed by then may lack the entries that were missed.
func (m *mirror) load(ctx context.Context) {
	var stored atomic.Int64
	add := func(e Entry) {
		stored.Add(1)
		m.add(e)
	}
	err := m.known.recount(m.now(), func() error { return cmp.Or(m.log.Scan(ctx, add), ctx.Err()) })
	if ctx.Err() == nil {
		m.warn(err)
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	overtaken := ctx.Err() != nil
	m.stopLoad()
	m.stopLoad = nil
	switch {
	case overtaken:
		m.loadIfDue()
	case err != nil:
		m.loadRetry = min(max(2*m.loadRetry, firstRetry), lastRetry)
		m.nextLoad = m.now() + m.loadRetry
	default:
		m.loaded, m.loadRetry, m.nextLoad = true, 0, m.now()+reloadAfter(stored.Load())
		m.startPoll()
	}
}

// warn logs err, unless another was logged recently. Lookups may well succeed
// meanwhile, so nothing else would tell why they are slow.
func (m *mirror) warn(err error) {
	if err == nil {
		return
	}
	m.mu.Lock()
	due := m.now() >= m.nextWarning
	if due {
		m.nextWarning = m.now() + warnEvery
	}
	m.mu.Unlock()
	if due {
		cmp.Or(m.logger, slog.Default()).Warn(m.store+": cannot update the revocations in memory, so requests ask the store", "error", err)
	}
}
