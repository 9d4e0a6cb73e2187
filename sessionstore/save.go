package sessionstore

import (
	"context"
	"errors"
	"fmt"
	"maps"

	formsauth "github.com/formsauth/formsauth/core"
)

var errEnded = errors.New("sessionstore: the session ended during the request, so its changes are not saved")

// save brings the store in line with the handler's values and the session's
// lifetime. If both are as stored, it writes nothing.
func (v *visit) save(ctx context.Context, active bool) error {
	changes, deleted, unsaved := v.changes()
	var err error
	switch {
	case v.committed && v.store().updatesCookie() && (deleted || len(changes) > 0):
		err = errTooLate()
	case deleted && !v.holdsValues(changes) && !v.recordHoldsLimit():
		if err = v.destroy(ctx); err == nil {
			v.forget()
		}
	case v.record != nil && !v.moving:
		err = v.update(ctx, changes, active)
	case v.holdsValues(changes) || v.recordHoldsLimit():
		err = v.create(ctx, changes)
	case v.moving: // nothing to take along
		if err = v.destroy(ctx); err == nil {
			v.forget()
		}
	}
	if err != nil {
		return errors.Join(err, unsaved)
	}
	for _, w := range v.views {
		w.saved(changes)
		if w.deleted() {
			options := v.site.options
			w.session.Options = &options
		}
	}
	return unsaved
}

// changes gathers the fields to write, and reports whether the handler has
// deleted a session in gorilla's way.
func (v *visit) changes() (changes map[string]string, deleted bool, err error) {
	changes = map[string]string{}
	for _, w := range v.views {
		if w.deleted() {
			deleted = true
			clear(w.session.Values)
		}
		err = errors.Join(err, w.diff(changes))
	}
	return changes, deleted, err
}

// holdsValues reports whether any value is left after changes.
func (v *visit) holdsValues(changes map[string]string) bool {
	for _, text := range changes {
		if text != "" {
			return true
		}
	}
	if v.record != nil {
		for field := range v.record.fields {
			if _, removed := changes[field]; !removed && isValueField(field) {
				return true
			}
		}
	}
	return false
}

func (v *visit) update(ctx context.Context, changes map[string]string, active bool) error {
	r, ends, hasValues := v.record, v.record.ends, len(changes) > 0
	if needed, granted := v.lifetime(active); ends.Before(needed) {
		ends = granted
		changes[endsField] = formatTime(ends)
	}
	if len(changes) == 0 {
		return nil
	}
	found, err := v.store().update(ctx, r, changes, v.term(ends))
	switch {
	case err != nil:
		return fmt.Errorf("sessionstore: saving the session: %w", err)
	case found:
		r.ends = ends
		applyChanges(r.fields, changes)
	case hasValues:
		return errEnded
	}
	return nil
}

// create stores a new session, with the values of the one that is moving.
func (v *visit) create(ctx context.Context, changes map[string]string) error {
	if v.committed {
		return errTooLate()
	}
	if err := v.checkSignIn(ctx); err != nil {
		return err
	}
	_, ends := v.lifetime(true)
	r := &record{id: v.nextID, binding: v.login.binding(), ends: ends, fields: map[string]string{}}
	if r.id == "" {
		r.id = randomID()
	}
	if v.record != nil {
		maps.Copy(r.fields, v.record.fields)
	}
	applyChanges(r.fields, changes)
	r.fields[versionField], r.fields[endsField] = version, formatTime(ends)
	delete(r.fields, bornField)
	if v.born != "" && !v.switched {
		r.fields[bornField] = v.born
	}

	k, t := v.store(), v.term(ends)
	if v.lapsed != nil {
		if err := k.destroy(ctx, v.lapsed); err != nil {
			return fmt.Errorf("sessionstore: deleting the timed-out session: %w", err)
		}
		v.lapsed = nil
	}
	created, err := k.create(ctx, &v.login, r, t)
	if err == nil && !created && len(changes) > 0 {
		_, err = k.update(ctx, r, changes, t) // a parallel request was first
	}
	if err != nil {
		return fmt.Errorf("sessionstore: saving the session: %w", err)
	}

	// The old record goes last, so that a failure loses no value.
	err = v.destroy(ctx)
	v.record, v.moving, v.nextID = r, false, ""
	v.showID()
	return err
}

// checkSignIn keeps a slow request from starting a session for a login that has
// been signed out meanwhile. Its cookie would displace the next login's.
func (v *visit) checkSignIn(ctx context.Context) error {
	if v.switched || v.login.binding() != toSignIn {
		return nil
	}
	revoked, cutoff, err := v.site.revoked.Lookup(ctx, v.login.id, v.login.name)
	switch {
	case err != nil:
		return fmt.Errorf("sessionstore: checking the login before its session starts: %w", err)
	case revoked || cutoff.Covers(v.login.id, v.login.signedIn):
		return errEnded
	}
	return nil
}

func errTooLate() error {
	return fmt.Errorf("sessionstore: the session needs a cookie: save it before writing the response: %w", formsauth.ErrResponseStarted)
}
