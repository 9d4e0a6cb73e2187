package sessionstore

import (
	"context"
	"maps"
	"slices"
	"time"
)

// handOverFor is how long a sign-in can be repeated without losing the session.
const handOverFor = 30 * time.Second

// A backendKeeper keeps sessions in a Backend. The cookie is the format's
// version, the binding, a dot and the ID. A record's key is a hash of the ID and
// the owner, so nobody else can name it, and the store holds no usable ID.
//
// The keys begin with what they hold:
//
//	session:   v, ends, perhaps born, and a field for each value
//	handover:  the same, as they were just before a sign-in
//	limit:     v, and ends: when mode End signs the user out
//	probe:     v, for a millisecond
type backendKeeper struct {
	backend Backend
	name    string
}

func backendCookie(b binding, id string) string { return version + string(rune(b)) + "." + id }

func (k *backendKeeper) key(who *holder, b binding, id string) string {
	parts := appendPart(make([]byte, 0, 192), k.name)
	parts = appendPart(parts, who.appendOwner(make([]byte, 0, 64), b))
	return digestAfter("session:", appendPart(parts, id))
}

func (k *backendKeeper) expect(*site, time.Duration) {}

func (k *backendKeeper) keepHeader([]string) []string { return nil }

func (k *backendKeeper) step(timeout time.Duration) time.Duration {
	return min(timeout/100, time.Second)
}

func (k *backendKeeper) find(ctx context.Context, by *visitor, cookie string) (*record, error) {
	if len(cookie) != 3+idLength || cookie[:1] != version || cookie[2] != '.' {
		return nil, garbled
	}
	b, id := binding(cookie[1]), cookie[3:]
	if !by.who.mayRead(b) {
		return nil, foreign
	}
	return k.load(ctx, k.key(&by.who, b, id), b, id)
}

func (k *backendKeeper) findByID(ctx context.Context, by *visitor, id string) (*record, error) {
	return k.load(ctx, k.key(&by.who, toSignIn, id), toSignIn, id)
}

func (k *backendKeeper) load(ctx context.Context, key string, b binding, id string) (*record, error) {
	fields, err := k.backend.Load(ctx, key)
	if err != nil {
		return nil, err
	}
	if len(fields) == 0 {
		return nil, gone
	}
	ends, ok := endsOf(fields)
	if !ok {
		return nil, errDamaged
	}
	return &record{id: id, binding: b, fields: fields, ends: ends, handle: key}, nil
}

func (k *backendKeeper) resume(by *visitor, r *record, t term) {
	by.setCookie(by.site.cookie(backendCookie(r.binding, r.id), t.cookie))
}

func (k *backendKeeper) create(ctx context.Context, by *visitor, r *record, t term) (bool, error) {
	r.handle = k.key(&by.who, r.binding, r.id)
	created, err := k.backend.Create(ctx, r.handle, r.fields, t.store)
	if err == nil {
		k.resume(by, r, t)
	}
	return created, err
}

func (k *backendKeeper) update(ctx context.Context, _ *visitor, r *record, c changes, t term) (bool, error) {
	return k.backend.Update(ctx, r.handle, c, t.store)
}

func (k *backendKeeper) destroy(ctx context.Context, _ *visitor, r *record) error {
	if r.handle == "" {
		return nil // a copy, which a third click may want too
	}
	return k.backend.Delete(ctx, r.handle)
}

// handOverKey takes the old cookie and the name that signed in, so the cookie
// alone leads nowhere.
func (k *backendKeeper) handOverKey(by *visitor, cookie string) string {
	return "handover:" + digest("handover", k.name, by.who.name, cookie)
}

func (k *backendKeeper) handOver(ctx context.Context, by *visitor, r *record, c changes) error {
	cookie := backendCookie(r.binding, r.id)
	if !slices.Contains(by.presented, cookie) {
		return nil
	}
	fields := maps.Clone(r.fields)
	maps.DeleteFunc(fields, func(field, _ string) bool { return c.removes(field) })
	fields[endsField] = formatTime(by.site.now().Add(handOverFor))
	_, err := k.backend.Create(ctx, k.handOverKey(by, cookie), fields, handOverFor)
	return err
}

func (k *backendKeeper) takeOver(ctx context.Context, by *visitor, cookie string) (*record, error) {
	r, err := k.load(ctx, k.handOverKey(by, cookie), toNobody, "")
	if err != nil {
		return nil, err
	}
	if by.site.now().After(r.ends) {
		return nil, gone
	}
	r.handle = ""
	return r, nil
}

// limitInSession is false: the limit has a key that the ticket alone gives, so
// neither a swept session nor a dropped cookie passes for a first visit.
func (k *backendKeeper) limitInSession() bool { return false }

// limitKey names a login. A ticket without an ID is told from the user's other
// devices by its issue time, so each renewal takes the limit to a new key.
func (k *backendKeeper) limitKey(who *holder, b binding) string {
	parts := appendPart(appendPart(make([]byte, 0, 192), "limit"), k.name)
	parts = appendPart(parts, who.appendOwner(make([]byte, 0, 64), b))
	if b == toName {
		parts = appendPart(parts, formatTime(who.issued))
	}
	return digestAfter("limit:", parts)
}

func (k *backendKeeper) loadLimit(v *visit) (limit, error) {
	for _, b := range []binding{toSignIn, toName} {
		if !v.who.mayRead(b) {
			continue
		}
		r, err := k.load(v.ctx, k.limitKey(&v.who, b), b, "")
		if err == nil {
			return limit{ends: r.ends, started: true, handle: r.handle}, nil
		}
		if unlessMiss(err) != nil {
			return limit{}, err
		}
	}
	return limit{}, nil
}

func (k *backendKeeper) saveLimit(ctx context.Context, by *visitor, next *limit, old limit, slide bool) (err error) {
	next.handle = k.limitKey(&by.who, by.who.binding())
	if next.handle == old.handle && next.ends.Equal(old.ends) {
		return nil
	}
	ctx = context.WithoutCancel(ctx)
	fields := map[string]string{versionField: version, endsField: formatTime(next.ends)}
	keep := keepUntil(by.who.lastsUntil(), by.site.now())
	done := false
	if next.handle == old.handle {
		done, err = k.backend.Update(ctx, next.handle, fields, keep)
	}
	if err == nil && !done {
		done, err = k.backend.Create(ctx, next.handle, fields, keep)
	}
	if err == nil && !done && slide {
		_, err = k.backend.Update(ctx, next.handle, fields, keep)
	}
	return err
}

func (k *backendKeeper) probe(ctx context.Context, _ *visitor, l limit) (err error) {
	fields := map[string]string{versionField: version}
	if l.handle != "" {
		_, err = k.backend.Update(ctx, l.handle, fields, time.Millisecond)
	} else {
		_, err = k.backend.Create(ctx, "probe:"+randomID(), fields, time.Millisecond)
	}
	return err
}
