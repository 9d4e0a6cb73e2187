package sessionstore

import "time"

// lifetime gives the session's end as of now: a record that ends before needed
// must be rewritten, and a record that is written ends at granted. The gap
// between the two is what keeps rewrites rare.
func (v *visit) lifetime(active bool) (needed, granted time.Time) {
	c := &v.co.config
	switch {
	case v.followsLogin():
		needed = v.login.expires.Add(c.Retention)
		granted = needed.Add(c.Retention / 4)
		if !v.login.deadline.IsZero() {
			needed, granted = earlier(needed, v.login.lastsUntil()), earlier(granted, v.login.lastsUntil())
		}
		return toMillisecond(needed), toMillisecond(granted)
	case v.recordHoldsLimit():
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

// step is how far a sliding timeout may lag behind the last activity. It is
// coarser on a plain store, where each move rewrites the whole session.
func (v *visit) step() time.Duration {
	if v.co.plain != nil {
		return v.co.config.Timeout / 20
	}
	return min(v.co.config.Timeout/100, time.Second)
}

func (v *visit) fullTimeout() time.Time {
	return toMillisecond(v.site.now().Add(v.co.config.Timeout))
}

func (v *visit) followsLogin() bool { return v.co.config.Mode == Follow && v.login.name != "" }

// timedOut reports whether r had ended when the request began. In mode Follow
// the ticket alone gates a signed-in user's session.
func (v *visit) timedOut(r *record) bool {
	return (r.binding == toNobody || v.co.config.Mode != Follow) && v.began.After(r.ends)
}

// term says how long to keep a record that ends at ends, and its cookie.
func (v *visit) term(ends time.Time) term {
	now := v.site.now()
	if v.recordHoldsLimit() {
		ends = v.login.lastsUntil() // or a timed-out session would pass for a first visit
	}
	t := term{store: keepUntil(ends, now)}
	if v.login.persistent {
		t.cookie = longest
		if !v.login.deadline.IsZero() {
			t.cookie = keepUntil(v.login.lastsUntil(), now)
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
