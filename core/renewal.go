package formsauth

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

const (
	day = 24 * time.Hour

	// shortestLife catches a number of minutes or seconds given without a unit.
	shortestLife = 100 * time.Millisecond

	// longestLife is the most that browsers keep a cookie.
	longestLife = 400 * day
)

// lifetimes says how long tickets live.
type lifetimes struct {
	timeout time.Duration
	limit   time.Duration // zero for the default, which depends on the lifetime
	fixed   bool
}

func (a *Auth) setLifetimes(c *Config) error {
	given := c.Timeout != 0
	c.Timeout = cmp.Or(c.Timeout, 30*time.Minute)
	if err := a.checkLifetime("Config.Timeout", c.Timeout); err != nil {
		return err
	}
	if c.MaxLifetime != 0 {
		if a.limited {
			return errors.New("Config.MaxLifetime cannot be honoured, since this codec's tickets have no deadline: remove it, or set Config.Fixed")
		}
		if err := a.checkLifetime("Config.MaxLifetime", c.MaxLifetime); err != nil {
			return err
		}
		if c.MaxLifetime < c.Timeout {
			timeout := "Config.Timeout"
			if !given {
				timeout = "the default Config.Timeout"
			}
			return fmt.Errorf("Config.MaxLifetime (%v) is below %s (%v): raise the one or lower the other", c.MaxLifetime, timeout, c.Timeout)
		}
	}
	a.lifetimes = lifetimes{c.Timeout, c.MaxLifetime, c.Fixed}
	if !a.limited {
		c.MaxLifetime = a.lifetimes.limitFor(c.Timeout)
	}
	return nil
}

func (a *Auth) checkLifetime(field string, d time.Duration) error {
	switch {
	case d < shortestLife:
		return fmt.Errorf("%s is %v: give at least %v, with its unit, as in 20*time.Minute", field, d, shortestLife)
	case d > longestLife && !a.limited:
		return fmt.Errorf("%s is %v: give at most 400 days, the longest that browsers keep a cookie", field, d)
	}
	return nil
}

// limitFor is the time from sign-in to deadline for tickets of this lifetime.
func (l lifetimes) limitFor(lifetime time.Duration) time.Duration {
	if l.limit != 0 {
		return l.limit
	}
	return min(max(30*day, 12*min(lifetime, longestLife)), longestLife)
}

// setDeadline gives t its deadline, counted from its issue.
func (l lifetimes) setDeadline(t *Ticket) {
	t.Deadline = wholeMillis(t.Issued.Add(l.limitFor(t.lifetime())))
	if t.Expires.After(t.Deadline) {
		t.Expires = t.Deadline
	}
	if l.fixed {
		t.Deadline = t.Expires
	}
}

// canRenew reports whether a renewal could move t's expiry.
func (l lifetimes) canRenew(t *Ticket) bool {
	return !l.fixed && (t.Deadline.IsZero() || t.Expires.Before(t.Deadline))
}

// renew issues t again at now, and reports whether that moved its expiry.
func (l lifetimes) renew(t *Ticket, now time.Time) bool {
	issued := wholeMillis(now)
	expires := issued.Add(t.lifetime())
	if !t.Deadline.IsZero() && expires.After(t.Deadline) {
		expires = t.Deadline
	}
	if l.fixed || !expires.After(t.Expires) {
		return false
	}
	t.Issued, t.Expires = issued, expires
	return true
}

func (t *Ticket) lifetime() time.Duration { return t.Expires.Sub(t.Issued) }

func (t *Ticket) expired(now time.Time) bool { return now.After(t.Expires) }

func (t *Ticket) pastHalfLife(now time.Time) bool {
	// Most requests are well short of it, and whole seconds are cheaper.
	if 2*(now.Unix()+1) <= t.Issued.Unix()+t.Expires.Unix() {
		return false
	}
	return t.Expires.Sub(now) <= now.Sub(t.Issued)
}

func wholeMillis(t time.Time) time.Time { return time.UnixMilli(t.UnixMilli()).UTC() }
