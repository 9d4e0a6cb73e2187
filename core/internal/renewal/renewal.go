// Package renewal says how long a ticket lives: when it is due for renewal, what
// a renewal gives it, and when renewal stops.
package renewal

import "time"

const (
	day = 24 * time.Hour

	// Shortest catches a number of minutes or seconds given without a unit.
	Shortest = 100 * time.Millisecond

	// Longest is the most that browsers keep a cookie.
	Longest = 400 * day

	// ClockSlack keeps what is stored of a login past its end, for apps whose
	// clocks lag.
	ClockSlack = 5 * time.Minute
)

// A Policy is an app's settings.
type Policy struct {
	Timeout time.Duration
	Limit   time.Duration // zero for the default, which depends on the lifetime
	Fixed   bool
}

// A Term is a ticket's times. Deadline is zero in a format that has none.
type Term struct{ Issued, Expires, Deadline time.Time }

// Lifetime is what each renewal gives.
func (t Term) Lifetime() time.Duration { return t.Expires.Sub(t.Issued) }

// LimitFor is the time from sign-in to deadline for tickets of this lifetime.
func (p Policy) LimitFor(lifetime time.Duration) time.Duration {
	if p.Limit != 0 {
		return p.Limit
	}
	return min(max(30*day, 12*min(lifetime, Longest)), Longest)
}

// WithDeadline gives t its deadline, counted from its issue.
func (p Policy) WithDeadline(t Term) Term {
	t.Deadline = WholeMillis(t.Issued.Add(p.LimitFor(t.Lifetime())))
	if t.Expires.After(t.Deadline) {
		t.Expires = t.Deadline
	}
	if p.Fixed {
		t.Deadline = t.Expires
	}
	return t
}

// IsDue reports whether a ticket has reached the age for renewal: half its life.
func IsDue(issued, expires, now time.Time) bool {
	// Most requests are well short of it, and whole seconds are cheaper.
	if 2*(now.Unix()+1) <= issued.Unix()+expires.Unix() {
		return false
	}
	return expires.Sub(now) <= now.Sub(issued)
}

// CanRenew reports whether some renewal could move t's expiry.
func (p Policy) CanRenew(t Term) bool {
	return !p.Fixed && (t.Deadline.IsZero() || t.Expires.Before(t.Deadline))
}

// Renew issues t again at now. If that would not move its expiry, it returns t
// as it is, and false.
func (p Policy) Renew(t Term, now time.Time) (Term, bool) {
	issued := WholeMillis(now)
	expires := issued.Add(t.Lifetime())
	if !t.Deadline.IsZero() && expires.After(t.Deadline) {
		expires = t.Deadline
	}
	if p.Fixed || !expires.After(t.Expires) {
		return t, false
	}
	return Term{issued, expires, t.Deadline}, true
}

// WholeMillis is t as a ticket keeps it.
func WholeMillis(t time.Time) time.Time { return time.UnixMilli(t.UnixMilli()).UTC() }
