package sessionstore

import (
	"context"
	"net/http"
	"time"
)

// A Backend keeps records, each a set of named fields under a key, and changes
// them field by field, so that parallel requests do not undo each other's
// writes. Package redisstore has one.
//
// Each method is atomic, and is called from many goroutines. An error means
// that the store is down. A Backend may keep the strings it is given, but not
// the maps.
type Backend interface {
	// Load returns a copy of a record's fields, or none if there is no record.
	Load(ctx context.Context, key string) (fields map[string]string, err error)

	// Create stores a record for the time keep. If there is one already, it
	// changes nothing and reports false.
	Create(ctx context.Context, key string, fields map[string]string, keep time.Duration) (created bool, err error)

	// Update sets the given fields, removes those given as "", and sees that the
	// record is kept for at least keep. If there is no record, it creates none
	// and reports false.
	Update(ctx context.Context, key string, fields map[string]string, keep time.Duration) (found bool, err error)

	// Delete removes a record, if there is one.
	Delete(ctx context.Context, key string) error
}

// A backendKeeper keeps sessions in a Backend. The cookie is the format's
// version, the binding, a dot and the ID. A record's key is a hash of the ID and
// the owner, so nobody else can name it, and the store holds no usable ID.
type backendKeeper struct {
	backend Backend
	name    string
	site    *site
	pending *http.Cookie
}

func backendCookie(b binding, id string) string { return version + string(rune(b)) + "." + id }

func (k *backendKeeper) key(l *login, b binding, id string) string {
	return "session:" + digest(k.name, l.owner(b), id)
}

func (k *backendKeeper) find(ctx context.Context, l *login, cookie string) (*record, error) {
	if len(cookie) != 3+idLength || cookie[:1] != version || cookie[2] != '.' {
		k.site.refused("malformed")
		return nil, nil
	}
	b := binding(cookie[1])
	if !l.mayRead(b) {
		k.site.refused("not this login's")
		return nil, nil
	}
	r, err := k.load(ctx, l, b, cookie[3:])
	if r == nil && err == nil {
		k.site.refused("gone, or not this login's")
	}
	return r, err
}

func (k *backendKeeper) load(ctx context.Context, l *login, b binding, id string) (*record, error) {
	key := k.key(l, b, id)
	fields, err := k.backend.Load(ctx, key)
	ends, ok := endsOf(fields)
	if err != nil || !ok {
		return nil, err
	}
	return &record{id: id, binding: b, fields: fields, ends: ends, handle: key}, nil
}

func (k *backendKeeper) create(ctx context.Context, l *login, r *record, t term) (bool, error) {
	r.handle = k.key(l, r.binding, r.id)
	created, err := k.backend.Create(ctx, r.handle, r.fields, t.store)
	if err == nil {
		k.setCookie(r, t)
	}
	return created, err
}

func (k *backendKeeper) update(ctx context.Context, r *record, changes map[string]string, t term) (bool, error) {
	return k.backend.Update(ctx, r.handle, changes, t.store)
}

func (k *backendKeeper) destroy(ctx context.Context, r *record) error {
	return k.backend.Delete(ctx, r.handle)
}

func (k *backendKeeper) setCookie(r *record, t term) {
	k.pending = k.site.cookie(backendCookie(r.binding, r.id), t.cookie)
}

func (k *backendKeeper) updatesCookie() bool { return false }

func (k *backendKeeper) dropCookie() { k.pending = k.site.deletion() }

func (k *backendKeeper) cookies() []*http.Cookie {
	if k.pending == nil {
		return nil
	}
	return []*http.Cookie{k.pending}
}
