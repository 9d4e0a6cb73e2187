package sessionstore

import (
	"context"
	"errors"
	"hash/maphash"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/sessions"
)

// A gorillaKeeper keeps a record's fields as the string values of a session in
// a gorilla store, which can only load and save whole sessions, by their
// cookies. It plays the browser towards the store.
type gorillaKeeper struct {
	store  sessions.Store
	seed   maphash.Seed
	locks  [256]sync.Mutex // by session ID: they make load, change and save one step in this process
	warned atomic.Bool
}

func newGorillaKeeper(store sessions.Store) *gorillaKeeper {
	return &gorillaKeeper{store: store, seed: maphash.MakeSeed()}
}

func (k *gorillaKeeper) expect(s *site, keep time.Duration) {
	k.checkAge(s, k.blank(context.Background(), s), keep)
}

// keepHeader keeps it all, for stores that spread a session over several cookies.
func (k *gorillaKeeper) keepHeader(lines []string) []string {
	kept := make([]string, len(lines))
	for i, line := range lines {
		kept[i] = strings.Clone(line)
	}
	return kept
}

// step is coarse, because each move rewrites the whole session.
func (k *gorillaKeeper) step(timeout time.Duration) time.Duration { return timeout / 20 }

func (k *gorillaKeeper) find(ctx context.Context, by *visitor, cookie string) (*record, error) {
	session, err := k.read(ctx, by, cookie)
	if err != nil {
		return nil, err
	}
	fields := make(map[string]string, len(session.Values))
	for key, value := range session.Values {
		if name, ok := key.(string); ok {
			fields[name], _ = value.(string)
		}
	}
	ends, ok := endsOf(fields)
	owner := fields[ownerField]
	if !ok || owner == "" {
		return nil, foreign // the store wrote it without a Coordinator
	}
	b := binding(owner[0])
	if !by.who.mayRead(b) || owner != storedOwner(&by.who, b) {
		return nil, foreign
	}
	return &record{id: fields[idField], binding: b, fields: fields, ends: ends, handle: cookie, inCookie: session.ID == ""}, nil
}

// storedOwner is hashed, because a cookie store with one key does not encrypt.
func storedOwner(who *holder, b binding) string { return string(rune(b)) + digest(who.owner(b)) }

func (k *gorillaKeeper) findByID(context.Context, *visitor, string) (*record, error) {
	return nil, errors.ErrUnsupported
}

// resume has nothing to do: a record is only ever found by its cookie.
func (k *gorillaKeeper) resume(*visitor, *record, term) {}

// handOver leaves no copy, since nothing could find it.
func (k *gorillaKeeper) handOver(context.Context, *visitor, *record, changes) error { return nil }

func (k *gorillaKeeper) takeOver(context.Context, *visitor, string) (*record, error) {
	return nil, gone
}

func (k *gorillaKeeper) create(ctx context.Context, by *visitor, r *record, t term) (bool, error) {
	r.fields[idField], r.fields[ownerField] = r.id, storedOwner(&by.who, r.binding)
	session := k.blank(ctx, by.site)
	session.ID = ""
	k.checkAge(by.site, session, t.store)
	return true, k.write(ctx, by, r, session, r.fields, t)
}

func (k *gorillaKeeper) update(ctx context.Context, by *visitor, r *record, c changes, t term) (bool, error) {
	defer k.lock(r.id).Unlock()
	session, err := k.read(ctx, by, r.handle)
	if err != nil {
		return false, unlessMiss(err)
	}
	return true, k.write(ctx, by, r, session, c, t)
}

func (k *gorillaKeeper) destroy(ctx context.Context, by *visitor, r *record) error {
	defer k.lock(r.id).Unlock()
	session, err := k.read(ctx, by, r.handle)
	if err != nil {
		return unlessMiss(err)
	}
	clear(session.Values)
	_, err = k.save(ctx, by, r.handle, session, -1)
	return err
}

func (k *gorillaKeeper) limitInSession() bool { return true }

func (k *gorillaKeeper) loadLimit(v *visit) (limit, error) {
	if err := v.load(v.ctx); err != nil {
		return limit{}, err
	}
	r, lapsed := v.session.record, v.session.record == nil
	if lapsed {
		r = v.session.lapsed
	}
	if r == nil || r.binding == toNobody {
		return limit{}, nil
	}
	if c := &v.co.config; lapsed && r.binding == toName {
		// The name may have signed in again at a site that knows no session.
		again := v.who.issued.After(r.ends)
		recent := !c.Fixed && !v.began.After(v.who.issued.Add(c.Timeout))
		if again || recent {
			return limit{}, nil
		}
	}
	return limit{ends: r.ends, started: true}, nil
}

// saveLimit leaves it to the saving of the session.
func (k *gorillaKeeper) saveLimit(context.Context, *visitor, *limit, limit, bool) error { return nil }

// probe writes a session of its own: rewriting the visitor's could undo a
// parallel write.
func (k *gorillaKeeper) probe(ctx context.Context, by *visitor, _ limit) error {
	nobody, r := &visitor{site: by.site}, &record{id: randomID(), binding: toNobody, fields: map[string]string{}}
	if _, err := k.create(ctx, nobody, r, term{store: time.Minute}); err != nil {
		return err
	}
	return k.destroy(ctx, nobody, r)
}

func (k *gorillaKeeper) lock(id string) *sync.Mutex {
	mu := &k.locks[maphash.String(k.seed, id)%uint64(len(k.locks))]
	mu.Lock()
	return mu
}

// blank returns an empty session with the store's default options.
func (k *gorillaKeeper) blank(ctx context.Context, s *site) *sessions.Session {
	session, _ := k.store.New(requestWith(ctx, nil), s.cookieName) // an outage shows in Save
	if session == nil {
		return sessions.NewSession(k.store, s.cookieName)
	}
	return session
}

// checkAge warns, once, if the store's codecs will refuse a session sooner than
// it is needed. They do not tell their limit, but a store's MaxAge method sets
// it together with the default option.
func (k *gorillaKeeper) checkAge(s *site, blank *sessions.Session, needed time.Duration) {
	if blank.Options == nil || blank.Options.MaxAge <= 0 || blank.Options.MaxAge >= seconds(needed) || k.warned.Swap(true) {
		return
	}
	s.log().Warn("sessionstore: the gorilla store may drop a session before its login ends: call the store's MaxAge method with at least the needed seconds",
		"cookie", s.cookieName, "maxAge", blank.Options.MaxAge, "needed", seconds(needed))
}
