package sessionstore

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/gorilla/sessions"

	formsauth "github.com/formsauth/formsauth/core"
)

// A visit is a session in the course of one request. It is the
// formsauth.SessionHook.
type visit struct {
	co        *Coordinator
	site      *site
	ctx       context.Context
	began     time.Time
	presented []string // the request's session cookies

	mu        sync.Mutex
	login     login
	keeper    keeper
	loaded    bool
	err       error   // why loading failed; nothing is saved after that
	record    *record // nil if there is no session yet
	moving    bool    // record is to get a new ID and owner
	nextID    string  // the ID of a session that is yet to be stored; empty means a random one
	born      string  // the bornField of a session that is yet to be stored
	lapsed    *record // a timed-out record that is still in the store
	views     []*view
	limit     limit
	switched  bool // the login began or ended in this request
	committed bool
}

// store returns the keeper, which a request that has no need of it never makes.
func (v *visit) store() keeper {
	if v.keeper == nil {
		v.keeper = &backendKeeper{backend: v.co.config.Backend, name: v.co.config.Name, site: v.site}
	}
	return v.keeper
}

func (v *visit) open(name string) (*sessions.Session, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if err := v.load(v.ctx); err != nil {
		return v.co.blank(name), err
	}
	return v.view(name).session, nil
}

func (v *visit) view(name string) *view {
	for _, w := range v.views {
		if w.session.Name() == name {
			return w
		}
	}
	w := &view{session: v.co.blank(name), stored: map[string]string{}}
	*w.session.Options = v.site.options
	if v.record != nil {
		if err := w.fill(v.record.fields); err != nil {
			v.site.log().Warn("sessionstore: session values cannot be read: register their types with gob.Register", "error", err)
		}
		w.session.IsNew = len(w.stored) == 0
	}
	v.views = append(v.views, w)
	v.showID()
	return w
}

func (v *visit) showID() {
	id := ""
	if v.moving {
		id = v.nextID
	} else if v.record != nil {
		id = v.record.id
	}
	for _, w := range v.views {
		if w.session.ID != id {
			w.session.ID = id
		}
	}
}

// Switch implements formsauth.SessionHook. An outage fails no sign-in: by now
// the old login has ended, so that would sign the user out. The session then
// stays unusable for this request, and the next one adopts an anonymous one.
func (v *visit) Switch(ctx context.Context, t formsauth.Ticket) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	ctx = context.WithoutCancel(ctx)
	next := loginOf(t)
	signOut := next.name == ""
	err := v.load(ctx)
	if signOut || v.login.name != "" && v.login.name != next.name {
		if err == nil {
			err = v.destroy(ctx)
		}
		v.forget()
		for _, w := range v.views {
			w.empty()
		}
	}
	v.login, v.switched, v.nextID, v.moving = next, true, "", v.record != nil
	if next.binding() == toSignIn {
		v.nextID = digest(v.co.config.Name, next.owner(toSignIn))
	} else if v.moving {
		v.nextID = randomID()
	}
	v.limit = limit{}
	if v.endsLogin() {
		v.limit.ends = v.fullTimeout()
	}
	v.showID()
	if err != nil && !signOut {
		v.site.log().ErrorContext(ctx, "sessionstore: the session did not follow a sign-in", "error", err)
		return nil
	}
	return err
}

// destroy deletes what the store holds of the session.
func (v *visit) destroy(ctx context.Context) error {
	for _, r := range []*record{v.record, v.lapsed} {
		if r == nil {
			continue
		}
		if err := v.store().destroy(ctx, r); err != nil {
			return fmt.Errorf("sessionstore: deleting the session: %w", err)
		}
	}
	return nil
}

// forget leaves the request, and the browser, without a session.
func (v *visit) forget() {
	if len(v.presented) > 0 || len(v.store().cookies()) > 0 {
		v.store().dropCookie()
	}
	v.record, v.lapsed, v.moving, v.nextID = nil, nil, false, ""
	v.showID()
}

// flush saves the handler's changes. If s is not the session that the handler
// was given under its name, its values replace that one's.
func (v *visit) flush(s *sessions.Session) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if s == nil && !v.loaded {
		return nil
	}
	if err := v.load(v.ctx); err != nil {
		return err
	}
	if s != nil {
		if own := v.view(s.Name()).session; own != s {
			own.Values, own.Options = map[any]any{}, s.Options
			maps.Copy(own.Values, s.Values)
		}
	}
	return v.save(context.WithoutCancel(v.ctx), false)
}

// Commit implements formsauth.SessionHook.
func (v *visit) Commit(ctx context.Context, t formsauth.Ticket, active bool) ([]string, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	err := v.commit(ctx, loginOf(t), active)
	v.committed = true
	if v.keeper == nil {
		return nil, err
	}
	if len(v.keeper.cookies()) > 0 && v.loginHasEnded(ctx) {
		return nil, errors.Join(err, errEnded)
	}
	var lines []string
	for _, c := range v.keeper.cookies() {
		lines = append(lines, c.String())
	}
	return lines, err
}

// loginHasEnded reports whether the request has outlasted its login. Its cookie
// could then displace that of the browser's next login.
func (v *visit) loginHasEnded(ctx context.Context) bool {
	if v.switched || v.login.name == "" {
		return false
	}
	return v.site.now().After(v.login.expires) || errors.Is(v.checkSignIn(ctx), errEnded)
}

func (v *visit) commit(ctx context.Context, l login, active bool) error {
	if l.id != v.login.id || l.name != v.login.name {
		v.loaded, v.err = true, errors.New("sessionstore: the session is not saved, because its login was not completed")
		return v.err
	}
	v.login = l
	if v.endsLogin() {
		if err := v.moveLimit(ctx, active); err != nil {
			return errors.Join(err, v.carry(ctx, active))
		}
	}
	return v.carry(ctx, active)
}

// carry saves what has changed, and keeps the session for as long as it is now
// needed, even if the handler never asked for it.
func (v *visit) carry(ctx context.Context, active bool) error {
	if v.loaded && v.err != nil {
		return v.err
	}
	if v.loaded {
		return v.save(context.WithoutCancel(ctx), active)
	}
	if len(v.presented) == 0 {
		return nil
	}
	key := v.co.settled.key(&v.login, v.presented)
	needed, _ := v.lifetime(active)
	if v.co.settled.covers(key, needed) {
		return nil
	}
	ctx = context.WithoutCancel(ctx)
	if err := v.load(ctx); err != nil {
		return err
	}
	if err := v.save(ctx, active); err != nil {
		return err
	}
	switch {
	case len(v.store().cookies()) > 0: // the browser may never get them
	case v.record == nil:
		v.co.settled.note(key, v.began.Add(2*longest))
	default:
		v.co.settled.note(key, v.record.ends)
	}
	return nil
}
