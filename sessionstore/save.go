package sessionstore

import (
	"context"
	"errors"
	"fmt"

	formsauth "github.com/formsauth/formsauth/core"
)

var errEnded = errors.New("sessionstore: the session ended during the request, so its changes are not saved")

// carry saves what has changed, and keeps the session for as long as it is now
// needed, even if the handler never asked for it.
func (v *visit) carry(ctx context.Context, active bool) error {
	if v.session != nil {
		return v.save(ctx, active)
	}
	if len(v.presented) == 0 {
		return nil
	}
	key := v.co.carried.key(&v.visitor)
	needed, _ := v.lifetime(active)
	if v.co.carried.covers(key, needed) {
		return nil
	}
	if err := v.load(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	if err := v.save(ctx, active); err != nil {
		return err
	}
	switch r := v.session.record; {
	case len(v.pending) > 0: // the browser may never get them
	case r != nil:
		v.co.carried.note(key, r.ends)
	default: // one that starts later under these cookies lasts this long too
		v.co.carried.note(key, needed)
	}
	return nil
}

// save brings the store in line with the handler's values and the session's
// lifetime. If both are as stored, it writes nothing. A client that leaves does
// not cancel it.
func (v *visit) save(ctx context.Context, active bool) error {
	s := v.session
	if s.err != nil {
		return s.err
	}
	c, deleted, unsaved := v.changes()
	wanted := v.sessionHoldsLimit() || s.holdsValues(c)
	var err error
	switch {
	case v.committed && s.record != nil && s.record.inCookie && (deleted || len(c) > 0):
		err = errTooLate()
	case !wanted && (deleted || s.moving()):
		if err = v.destroy(context.WithoutCancel(ctx)); err == nil {
			v.forget()
		}
	case s.record != nil && !s.moving():
		err = v.update(ctx, c, active)
	case wanted:
		err = v.create(context.WithoutCancel(ctx), c)
	}
	if err != nil {
		return errors.Join(err, unsaved)
	}
	for _, w := range s.views {
		if w.deleted() {
			options := v.site.options
			w.Options = &options
		}
	}
	return unsaved
}

// changes gathers the fields to write, and reports whether the handler has
// deleted a session in gorilla's way.
func (v *visit) changes() (c changes, deleted bool, err error) {
	for _, w := range v.session.views {
		if w.deleted() {
			deleted = true
			clear(w.Values)
		}
		err = errors.Join(err, w.diff(v.session.record.stored(), &c))
	}
	return c, deleted, err
}

func (v *visit) update(ctx context.Context, c changes, active bool) error {
	r := v.session.record
	ends, hasValues := r.ends, len(c) > 0
	if needed, granted := v.lifetime(active); ends.Before(needed) {
		ends = granted
		c.set(endsField, formatTime(ends))
	}
	if len(c) == 0 {
		return nil
	}
	found, err := v.co.keeper.update(context.WithoutCancel(ctx), &v.visitor, r, c, v.term(ends))
	switch {
	case err != nil:
		return fmt.Errorf("sessionstore: saving the session: %w", err)
	case found:
		r.ends, r.fields = ends, c.appliedTo(r.fields)
	case hasValues:
		return errEnded
	}
	return nil
}

// create stores a new session, with the values of the one that is moving.
func (v *visit) create(ctx context.Context, c changes) error {
	if v.committed {
		return errTooLate()
	}
	if err := v.checkSignIn(ctx); err != nil {
		return err
	}
	s, k := v.session, v.co.keeper
	r := &record{id: s.next.newID(), binding: v.who.binding(), ends: v.firstEnd()}
	own := changes{versionField: version, endsField: formatTime(r.ends), bornField: s.next.born}
	r.fields = own.appliedTo(c.appliedTo(s.record.stored()))

	if s.lapsed != nil { // it may have the very ID
		if err := k.destroy(ctx, &v.visitor, s.lapsed); err != nil {
			return fmt.Errorf("sessionstore: deleting the timed-out session: %w", err)
		}
		s.lapsed = nil
	}
	t := v.term(r.ends)
	created, err := k.create(ctx, &v.visitor, r, t)
	if err == nil && !created && len(c) > 0 {
		_, err = k.update(ctx, &v.visitor, r, c, t) // a parallel request was first
	}
	if err != nil {
		return fmt.Errorf("sessionstore: saving the session: %w", err)
	}

	// The old record goes last, so that a failure loses no value.
	if v.switched && s.record != nil {
		if err := k.handOver(ctx, &v.visitor, s.record, c); err != nil {
			v.site.log().ErrorContext(ctx, "sessionstore: a repeat of this sign-in would not find the session", "error", err)
		}
	}
	err = v.destroy(ctx)
	s.settle(r)
	return err
}

// destroy deletes what the store holds of the session.
func (v *visit) destroy(ctx context.Context) error {
	for _, r := range []*record{v.session.record, v.session.lapsed} {
		if r == nil {
			continue
		}
		if err := v.co.keeper.destroy(ctx, &v.visitor, r); err != nil {
			return fmt.Errorf("sessionstore: deleting the session: %w", err)
		}
	}
	return nil
}

// forget leaves the request, and the browser, without a session.
func (v *visit) forget() {
	v.dropCookie()
	v.session.settle(nil)
}

// checkSignIn keeps a slow request from starting a session for a login that has
// been signed out meanwhile. Its cookie would displace the next login's.
func (v *visit) checkSignIn(ctx context.Context) error {
	if v.switched || v.who.binding() != toSignIn {
		return nil
	}
	revoked, cutoff, err := v.site.revoked.Lookup(ctx, v.who.id, v.who.name)
	switch {
	case err != nil:
		return fmt.Errorf("sessionstore: checking the login before its session starts: %w", err)
	case revoked || cutoff.Covers(v.who.id, v.who.signedIn):
		return errEnded
	}
	return nil
}

func errTooLate() error {
	return fmt.Errorf("sessionstore: the session needs a cookie: save it before writing the response: %w", formsauth.ErrResponseStarted)
}
