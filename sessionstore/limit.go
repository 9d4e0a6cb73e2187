package sessionstore

import (
	"context"
	"fmt"
	"time"
)

// A limit is when the session ends the login, in mode End.
//
// A Backend holds it apart from the session, under a key that the ticket alone
// gives, and for as long as the ticket can last. So neither a swept session nor
// a dropped cookie passes for a first visit. A plain store can only hold it in
// the session's own record.
type limit struct {
	ends    time.Time
	started bool   // false on a first visit
	key     string // where the Backend has it, if it has
}

func (v *visit) endsLogin() bool { return v.co.config.Mode == End && v.login.name != "" }

func (v *visit) recordHoldsLimit() bool { return v.co.plain != nil && v.endsLogin() }

// Limit implements formsauth.SessionHook.
func (v *visit) Limit() (ends time.Time, timeout time.Duration, sliding bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.endsLogin() {
		return time.Time{}, 0, false
	}
	return v.limit.ends, v.co.config.Timeout, !v.co.config.Fixed
}

// limitKey names a login. A ticket without an ID is told from the user's other
// devices by its issue time, so each renewal takes the limit to a new key.
func (v *visit) limitKey(b binding) string {
	if b == toName {
		return "limit:" + digest("limit", v.co.config.Name, v.login.owner(b), formatTime(v.login.issued))
	}
	return "limit:" + digest("limit", v.co.config.Name, v.login.owner(b))
}

func (v *visit) readLimit() error {
	v.limit.ends = v.fullTimeout()
	if v.recordHoldsLimit() {
		return v.readLimitFromRecord()
	}
	for _, b := range []binding{toSignIn, toName} {
		if !v.login.mayRead(b) {
			continue
		}
		key := v.limitKey(b)
		fields, err := v.co.config.Backend.Load(v.ctx, key)
		if err != nil {
			return fmt.Errorf("sessionstore: loading the last activity: %w", err)
		}
		if ends, ok := endsOf(fields); ok {
			v.limit = limit{ends: ends, started: true, key: key}
			break
		}
	}
	return nil
}

func (v *visit) readLimitFromRecord() error {
	if err := v.load(v.ctx); err != nil {
		return err
	}
	r := v.record
	if r == nil {
		r = v.lapsed
	}
	if r == nil || r.binding == toNobody {
		return nil
	}
	if r == v.lapsed && r.binding == toName {
		// The name may have signed in again at a site that knows no session.
		again := v.login.issued.After(r.ends)
		recent := !v.co.config.Fixed && !v.began.After(v.login.issued.Add(v.co.config.Timeout))
		if again || recent {
			return nil
		}
	}
	v.limit = limit{ends: r.ends, started: true}
	return nil
}

// moveLimit starts the timeout, or slides it. On a plain store, saving the
// session then stores it.
func (v *visit) moveLimit(ctx context.Context, active bool) error {
	next := v.limit
	switch full := v.fullTimeout(); {
	case !next.started && !active:
		// The ticket was not renewed, and the session must not outlast it.
		next.ends = earlier(full, toMillisecond(v.login.expires))
	case !next.started, active && !v.co.config.Fixed && full.Sub(next.ends) > v.step():
		next.ends = full
	}
	next.started = true
	if v.recordHoldsLimit() {
		v.limit = next
		return nil
	}

	next.key = v.limitKey(v.login.binding())
	moved := !next.ends.Equal(v.limit.ends)
	if next.key == v.limit.key && !moved {
		return nil
	}
	ctx, backend := context.WithoutCancel(ctx), v.co.config.Backend
	fields := map[string]string{versionField: version, endsField: formatTime(next.ends)}
	keep := keepUntil(v.login.lastsUntil(), v.site.now())
	var done bool
	var err error
	if next.key == v.limit.key {
		done, err = backend.Update(ctx, next.key, fields, keep)
	}
	if err == nil && !done {
		done, err = backend.Create(ctx, next.key, fields, keep)
	}
	if err == nil && !done && active && !v.co.config.Fixed {
		_, err = backend.Update(ctx, next.key, fields, keep) // a parallel request was first
	}
	if err != nil {
		return fmt.Errorf("sessionstore: saving the last activity: %w", err)
	}
	v.limit = next
	return nil
}
