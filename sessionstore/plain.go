package sessionstore

import (
	"context"
	"errors"
	"hash/maphash"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/securecookie"
	"github.com/gorilla/sessions"
)

// A plainStore is a gorilla store, which can only load and save whole sessions.
type plainStore struct {
	store  sessions.Store
	seed   maphash.Seed
	locks  [256]sync.Mutex // by session ID: they make load, change and save one step in this process
	warned atomic.Bool
}

func (p *plainStore) lock(id string) *sync.Mutex {
	mu := &p.locks[maphash.String(p.seed, id)%uint64(len(p.locks))]
	mu.Lock()
	return mu
}

// blank returns an empty session with the store's default options.
func (p *plainStore) blank(ctx context.Context, s *site) *sessions.Session {
	session, _ := p.store.New(requestWith(ctx, nil), s.cookieName) // an outage shows in Save
	if session == nil {
		return sessions.NewSession(p.store, s.cookieName)
	}
	return session
}

// checkAge warns, once, if the store's codecs will refuse a session sooner than
// it is needed. They do not tell their limit, but a store's MaxAge method sets
// it together with the default option.
func (p *plainStore) checkAge(s *site, blank *sessions.Session, needed time.Duration) {
	if blank.Options == nil || blank.Options.MaxAge <= 0 || blank.Options.MaxAge >= seconds(needed) || p.warned.Swap(true) {
		return
	}
	s.log().Warn("sessionstore: the gorilla store may drop a session before its login ends: call the store's MaxAge method with at least the needed seconds",
		"cookie", s.cookieName, "maxAge", blank.Options.MaxAge, "needed", seconds(needed))
}

// A plainKeeper keeps a record's fields as the string values of a gorilla
// session. It plays the browser towards the store.
type plainKeeper struct {
	*plainStore
	site     *site
	header   []string // the request's Cookie lines
	pending  []*http.Cookie
	inCookie bool
}

func newPlainKeeper(p *plainStore, s *site, header []string) *plainKeeper {
	k := &plainKeeper{plainStore: p, site: s, header: make([]string, len(header))}
	for i, line := range header {
		k.header[i] = strings.Clone(line)
	}
	return k
}

func (k *plainKeeper) find(ctx context.Context, l *login, cookie string) (*record, error) {
	session, err := k.read(ctx, cookie)
	if session == nil {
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
		k.site.refused("malformed")
		return nil, nil
	}
	b := binding(owner[0])
	if !l.mayRead(b) || owner != storedOwner(l, b) {
		k.site.refused("not this login's")
		return nil, nil
	}
	k.inCookie = session.ID == ""
	return &record{id: fields[idField], binding: b, fields: fields, ends: ends, handle: cookie}, nil
}

// storedOwner is hashed, because a cookie store with one key does not encrypt.
func storedOwner(l *login, b binding) string { return string(rune(b)) + digest(l.owner(b)) }

func (k *plainKeeper) create(ctx context.Context, l *login, r *record, t term) (bool, error) {
	r.fields[idField], r.fields[ownerField] = r.id, storedOwner(l, r.binding)
	session := k.blank(ctx, k.site)
	session.ID = ""
	k.checkAge(k.site, session, t.store)
	return true, k.write(ctx, r, session, r.fields, t)
}

func (k *plainKeeper) update(ctx context.Context, r *record, changes map[string]string, t term) (bool, error) {
	defer k.lock(r.id).Unlock()
	session, err := k.read(ctx, r.handle)
	if session == nil {
		return false, err
	}
	return true, k.write(ctx, r, session, changes, t)
}

func (k *plainKeeper) destroy(ctx context.Context, r *record) error {
	defer k.lock(r.id).Unlock()
	session, err := k.read(ctx, r.handle)
	if session == nil {
		return err
	}
	clear(session.Values)
	_, err = k.save(ctx, r.handle, session, -1)
	return err
}

func (k *plainKeeper) updatesCookie() bool { return k.inCookie }

func (k *plainKeeper) dropCookie() { k.pending = []*http.Cookie{k.site.deletion()} }

func (k *plainKeeper) cookies() []*http.Cookie { return k.pending }

// read loads afresh. It gives neither session nor error if there is none.
func (k *plainKeeper) read(ctx context.Context, cookie string) (*sessions.Session, error) {
	session, err := k.store.New(k.request(ctx, cookie), k.site.cookieName)
	switch {
	case isUndecodable(err):
		k.site.refused("malformed, too old, or of an unknown key")
		return nil, nil
	case errors.Is(err, fs.ErrNotExist), err == nil && (session == nil || len(session.Values) == 0):
		k.site.refused("gone")
		return nil, nil
	case err != nil:
		return nil, withoutPath(err)
	}
	return session, nil
}

func (k *plainKeeper) write(ctx context.Context, r *record, session *sessions.Session, changes map[string]string, t term) error {
	for name, value := range changes {
		if value == "" {
			delete(session.Values, name)
		} else {
			session.Values[name] = value
		}
	}
	set, err := k.save(ctx, r.handle, session, seconds(t.store))
	if err != nil {
		return err
	}
	k.inCookie = session.ID == ""
	for _, c := range set {
		// The store had one number for its record and for the cookie.
		if c.MaxAge >= 0 {
			k.site.setLifetime(c, min(t.cookie, t.store))
		}
		if c.Name == k.site.cookieName {
			r.handle = c.Value
		}
		k.pending = append(slices.DeleteFunc(k.pending, func(old *http.Cookie) bool { return old.Name == c.Name }), c)
	}
	return nil
}

func (k *plainKeeper) save(ctx context.Context, cookie string, session *sessions.Session, maxAge int) ([]*http.Cookie, error) {
	options := k.site.options
	options.MaxAge = maxAge
	session.Options = &options
	w := headerWriter{}
	if err := k.store.Save(k.request(ctx, cookie), w, session); err != nil {
		return nil, withoutPath(err)
	}
	return (&http.Response{Header: http.Header(w)}).Cookies(), nil
}

// request puts the given session cookie first, since stores read the first of a
// name. The rest is for stores that spread a session over several cookies.
func (k *plainKeeper) request(ctx context.Context, cookie string) *http.Request {
	if cookie == "" {
		return requestWith(ctx, nil)
	}
	lines := []string{k.site.cookieName + "=" + cookie}
	for _, c := range k.pending {
		lines = append(lines, c.Name+"="+c.Value)
	}
	return requestWith(ctx, append(lines, k.header...))
}

func requestWith(ctx context.Context, cookies []string) *http.Request {
	r := http.Request{Method: http.MethodGet, URL: &url.URL{Path: "/"}, Header: http.Header{"Cookie": cookies}}
	return r.WithContext(ctx)
}

// isUndecodable tells a bad cookie from an outage. A MultiError holds each
// codec's refusal, and that of an overlong value is not marked as one of decoding.
func isUndecodable(err error) bool {
	var one securecookie.Error
	return errors.As(err, new(securecookie.MultiError)) || errors.As(err, &one) && one.IsDecode()
}

// withoutPath keeps a file's name, which holds the store's session ID, out of logs.
func withoutPath(err error) error {
	var path *fs.PathError
	if errors.As(err, &path) {
		return &fs.PathError{Op: path.Op, Path: "session file", Err: path.Err}
	}
	return err
}

// A headerWriter is a response of which only the header counts.
type headerWriter http.Header

func (w headerWriter) Header() http.Header         { return http.Header(w) }
func (w headerWriter) Write(p []byte) (int, error) { return len(p), nil }
func (w headerWriter) WriteHeader(int)             {}
