package sessionstore

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// A limit is when the session ends the login, in mode End.
type limit struct {
	ends    time.Time
	started bool   // false on a first visit
	handle  string // where its keeper has it, if apart from the session
}

func (v *visit) endsLogin() bool { return v.co.config.Mode == End && v.who.name != "" }

func (v *visit) sessionHoldsLimit() bool { return v.endsLogin() && v.co.keeper.limitInSession() }

// Limit implements formsauth.SessionHook.
func (v *visit) Limit() (ends time.Time, timeout time.Duration, sliding bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.endsLogin() {
		return time.Time{}, 0, false
	}
	return v.limit.ends, v.co.config.Timeout, !v.co.config.Fixed
}

func (v *visit) loadLimit() (err error) {
	if v.limit, err = v.co.keeper.loadLimit(v); err != nil {
		return fmt.Errorf("sessionstore: loading the last activity: %w", err)
	}
	if !v.limit.started {
		v.limit.ends = v.fullTimeout()
	}
	return nil
}

// checkLimitCanMove fails if the request's activity could not be recorded.
//
// That happens after the handler, when it is too late to refuse. So unless the
// store has just taken a write, it tries one now. It always does before a
// sign-out: the user may only seem idle because the store has been taking none.
func (v *visit) checkLimitCanMove() error {
	justWrote := v.began.Sub(time.UnixMilli(v.co.recorded.Load())).Abs() <= v.step()
	if !v.activityMovesLimit() || justWrote && !v.began.After(v.limit.ends) {
		return nil
	}
	err := v.co.keeper.probe(v.ctx, &v.visitor, v.limit)
	v.noteWrite(err)
	return notRecorded(err)
}

func (v *visit) activityMovesLimit() bool {
	return !v.limit.started || !v.co.config.Fixed && v.fullTimeout().Sub(v.limit.ends) > v.step()
}

// noteWrite tells later requests whether the store takes writes.
func (v *visit) noteWrite(err error) {
	if err != nil {
		v.co.recorded.Store(0)
	} else {
		v.co.recorded.Store(v.site.now().UnixMilli())
	}
}

func notRecorded(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("sessionstore: saving the last activity: %w", err)
}

// commitWithLimit starts or slides the timeout, and carries the session along.
func (v *visit) commitWithLimit(ctx context.Context, active bool) error {
	old := v.limit
	if old.started && v.site.now().After(old.ends.Add(v.grace())) {
		active = false // the store may have dropped the session, and the login ends with it
	}
	next := limit{ends: old.ends, started: true}
	switch {
	case active && v.activityMovesLimit():
		next.ends = v.fullTimeout()
	case !old.started:
		// The ticket was not renewed, and the session must not outlast it.
		next.ends = earlier(v.fullTimeout(), toMillisecond(v.who.expires))
	}

	err := v.co.keeper.saveLimit(ctx, &v.visitor, &next, old, active && !v.co.config.Fixed)
	if err == nil {
		v.limit = next
	}
	err = errors.Join(notRecorded(err), v.carry(ctx, active))
	if err != nil || !old.started || !next.ends.Equal(old.ends) {
		v.noteWrite(err)
	}
	return err
}

// switchTimeouts starts them afresh for a new login. One that only continues
// under a new ID keeps what it had.
func (v *visit) switchTimeouts(continues bool) {
	switch s := v.session; {
	case !continues:
		v.limit = limit{}
		if v.endsLogin() {
			v.limit.ends = v.fullTimeout()
		}
	case v.co.config.Mode == Independent && v.co.config.Fixed && s.record != nil && s.record.handle != "":
		s.next.ends = s.record.ends
	}
}
