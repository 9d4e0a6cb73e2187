package sessionstore

import "time"

// lifetime gives the session's end as of now: a record that ends before needed
// must be rewritten, and a record that is written ends at granted. The gap
// between the two is what keeps rewrites rare.
func (v *visit) lifetime(active bool) (needed, granted time.Time) {
	c := &v.co.config
	switch {
	case v.followsLogin():
		return v.retained(v.who.expires, 0), v.retained(v.who.expires, c.Retention/4)
	case v.sessionHoldsLimit():
		return v.limit.ends, v.limit.ends
	case v.endsLogin():
		return v.limit.ends, toMillisecond(v.limit.ends.Add(c.Timeout / 4))
	}
	granted = v.fullTimeout()
	if active && !c.Fixed {
		needed = granted.Add(-v.step())
	}
	return needed, granted
}

// retained is the end of a session in mode Follow, for a ticket's expiry.
func (v *visit) retained(expires time.Time, extra time.Duration) time.Time {
	ends := expires.Add(v.co.config.Retention + extra)
	if !v.who.deadline.IsZero() {
		ends = earlier(ends, v.who.lastsUntil())
	}
	return toMillisecond(ends)
}

// firstEnd is the end of a new record. It is no earlier than any request so far
// has needed, which the carriedCache relies on. In mode Follow that may have
// been one with a ticket renewed a moment ago.
func (v *visit) firstEnd() time.Time {
	if ends := v.session.next.ends; !ends.IsZero() {
		return ends
	}
	_, granted := v.lifetime(true)
	if v.followsLogin() {
		return later(granted, v.retained(v.site.now().Add(v.who.expires.Sub(v.who.issued)), 0))
	}
	return granted
}

func (v *visit) step() time.Duration { return v.co.keeper.step(v.co.config.Timeout) }

func (v *visit) fullTimeout() time.Time {
	return toMillisecond(v.site.now().Add(v.co.config.Timeout))
}

func (v *visit) followsLogin() bool { return v.co.config.Mode == Follow && v.who.name != "" }

// timedOut reports whether r had ended when the request began. A session that
// ends with its login is gated by that alone.
func (v *visit) timedOut(r *record) bool {
	switch mode := v.co.config.Mode; {
	case mode == Follow && r.binding != toNobody:
		return false
	case mode == End && r.binding == toSignIn && !v.co.keeper.limitInSession():
		return false
	}
	return v.began.After(r.ends)
}

// grace is how long the store keeps a session past its timeout, for a slow
// request that began in time. Anonymous visitors can be many, so theirs is short.
func (v *visit) grace() time.Duration {
	if v.who.name == "" {
		return 5 * time.Minute
	}
	return time.Hour
}

// term says how long to keep a record that ends at ends, and its cookie.
func (v *visit) term(ends time.Time) term {
	now := v.site.now()
	switch {
	case v.sessionHoldsLimit():
		ends = v.who.lastsUntil() // or a timed-out session would pass for a first visit
	case !v.followsLogin():
		ends = ends.Add(v.grace())
	}
	t := term{store: keepUntil(ends, now)}
	if v.who.persistent {
		t.cookie = longest
		if !v.who.deadline.IsZero() {
			t.cookie = keepUntil(v.who.lastsUntil(), now)
		}
	}
	return t
}

// keepUntil is how long to keep something that is good up to and including ends.
// ASP.NET's tickets can last to the year 9999, which no duration holds.
func keepUntil(ends, now time.Time) time.Duration {
	return min(max(ends.Sub(now), time.Millisecond), 10*longest)
}

// toMillisecond gives t as it will be read back from a store.
func toMillisecond(t time.Time) time.Time { return time.UnixMilli(t.UnixMilli()) }

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
