package sessionstore

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/gorilla/sessions"

	formsauth "github.com/formsauth/formsauth/core"
)

// A visit is a session in the course of one request. It is the
// formsauth.SessionHook.
type visit struct {
	co    *Coordinator
	ctx   context.Context
	began time.Time

	mu sync.Mutex
	visitor
	session   *session // nil until something needs it
	limit     limit
	switched  bool // the login began or ended in this request
	committed bool
}

func (v *visit) open(name string) (*sessions.Session, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if err := v.load(v.ctx); err != nil {
		return v.co.blank(name), err
	}
	return &v.view(name).Session, nil
}

func (v *visit) view(name string) *view {
	for _, w := range v.session.views {
		if w.Name() == name {
			return w
		}
	}
	w := v.session.addView()
	if w.Session = v.co.template; name != w.Name() {
		w.Session = *v.co.blank(name)
	}
	w.Values, w.Options, w.options = map[any]any{}, &w.options, v.site.options
	v.fill(w)
	w.IsNew = len(w.Values) == 0
	v.session.showID()
	return w
}

func (v *visit) fill(w *view) {
	if err := w.fill(v.session.record.stored()); err != nil {
		v.site.log().Warn("sessionstore: session values cannot be read: register their types with gob.Register", "error", err)
	}
}

// flush saves the handler's changes. If s is not the session that the handler
// was given under its name, its values replace that one's.
func (v *visit) flush(s *sessions.Session) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if s == nil && v.session == nil {
		return nil
	}
	if err := v.load(v.ctx); err != nil {
		return err
	}
	if s != nil {
		if own := &v.view(s.Name()).Session; own != s {
			own.Values, own.Options = map[any]any{}, s.Options
			maps.Copy(own.Values, s.Values)
		}
	}
	return v.save(v.ctx, false)
}

// Switch implements formsauth.SessionHook. An outage fails no sign-in: by now
// the old login has ended, so that would sign the user out. The session then
// stays unusable for this request, and the next one adopts an anonymous one.
func (v *visit) Switch(ctx context.Context, t formsauth.Ticket) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	ctx = context.WithoutCancel(ctx)
	old, next := v.who, holderOf(t)

	err := v.load(ctx)
	damaged := errors.Is(err, errDamaged)
	if damaged { // the way out for a user who would be stuck with it
		v.session, err = new(session), nil
	}
	s := v.session
	leaving := damaged || next.name == "" || old.name != "" && old.name != next.name
	if leaving {
		if err == nil {
			err = v.destroy(ctx)
		}
		v.forget()
		for _, w := range s.views {
			clear(w.Values)
		}
	}

	firstSwitch := !v.switched
	v.who, v.switched = next, true
	if err == nil && !leaving && firstSwitch && s.record == nil {
		err = v.findHandedOver(ctx)
	}
	err = errors.Join(err, v.chooseID(ctx))
	s.showID()
	v.switchTimeouts(next.continues(&old))

	if err != nil && next.name != "" {
		v.site.log().ErrorContext(ctx, "sessionstore: the session did not follow a sign-in", "error", err)
		return nil
	}
	return err
}

// Commit implements formsauth.SessionHook.
func (v *visit) Commit(ctx context.Context, t formsauth.Ticket, active bool) ([]string, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	err := v.commit(ctx, holderOf(t), active)
	v.committed = true
	if len(v.pending) > 0 && v.loginHasEnded(ctx) {
		return nil, errors.Join(err, errEnded)
	}
	var lines []string
	for _, c := range v.pending {
		lines = append(lines, c.String())
	}
	return lines, err
}

func (v *visit) commit(ctx context.Context, who holder, active bool) error {
	if who.id != v.who.id || who.name != v.who.name {
		v.session = &session{err: errors.New("sessionstore: the session is not saved, because its login was not completed")}
		return v.session.err
	}
	v.who = who
	if v.endsLogin() {
		return v.commitWithLimit(ctx, active)
	}
	return v.carry(ctx, active)
}

// loginHasEnded reports whether the request has outlasted its login. Its cookie
// could then displace that of the browser's next login.
func (v *visit) loginHasEnded(ctx context.Context) bool {
	if v.switched || v.who.name == "" {
		return false
	}
	return v.site.now().After(v.who.expires) || errors.Is(v.checkSignIn(ctx), errEnded)
}
