package formsauth

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/formsauth/formsauth/core/internal/native"
)

var (
	errTooMany  = fmt.Errorf("only the first %d cookies of the ticket's name are read", maxSameName)
	errNameless = errors.New("malformed ticket: it has no name")
)

// An opened is a ticket fresh from its cookie.
type opened struct {
	Ticket           // with no Roles if packed has them
	packed   payload // empty unless the codec is a KeyRing
	migrated bool    // it was in an older format
}

func (o *opened) whole() *Ticket {
	t := o.Ticket
	if o.packed != "" {
		t = o.packed.ticket()
	}
	return &t
}

func (a *Auth) open(value string, o *opened) (err error) {
	switch {
	case len(value) > largestCookie:
		return native.ErrTooLarge
	case a.native != nil:
		o.packed, err = openNative(a.native, value, &o.Ticket)
		return err
	}
	if o.Ticket, err = a.codec.Open(a.realm, value); err != nil {
		return err
	}
	if o.Name == "" {
		return errNameless
	}
	if o.migrated = !a.limited && o.Deadline.IsZero(); o.migrated {
		a.lifetimes.setDeadline(&o.Ticket)
	}
	return nil
}

// authenticate finds the request's login, and returns the time if it has read
// the clock. Of several valid tickets the latest sign-in wins, whatever their
// order, so that signing in always takes effect.
func (l *login) authenticate(ctx context.Context, cookies []string) (now time.Time) {
	a := l.auth
	var tickets, expiries cookieValues
	a.cookies.scan(cookies, &tickets, &expiries)
	if tickets.count > 0 {
		now = a.now()
	}
	foreign := tickets.more // some ticket may be another app's
	if tickets.more {
		a.log.ignored(ctx, "too many", errTooMany)
	}

	var best, next opened
	lapsed := false // the expiry cookie tells of a ticket that has expired
	for _, value := range tickets.all() {
		switch err, t := a.open(value, &next), &next.Ticket; {
		case err != nil:
			foreign = true
			a.log.unopened(ctx, err)
		case t.expired(now):
			lapsed = lapsed || expiries.tellOf(t)
			a.log.ignored(ctx, "expired", nil)
			if now.Before(t.Deadline) { // a renewed copy may live on
				l.queued().others = append(l.queued().others, next.whole())
			}
		case l.isRevoked(ctx, t):
			a.log.ignored(ctx, "revoked", nil)
		case best.Name == "":
			best = next
		default:
			if t.supersedes(&best.Ticket) {
				best, next = next, best
			}
			l.queued().others = append(l.queued().others, next.whole())
		}
	}

	found := best.Name != ""
	if found {
		l.hold(&best, now)
	}
	switch {
	case l.err != nil:
		l.unknown(ctx, l.err)
	case foreign:
	case found && !expiries.tellOf(&best.Ticket):
		l.queued().expiry = mendExpiry
	case !found && expiries.count > 0 && !lapsed:
		l.queued().expiry = removeExpiry
	}
	return now
}

// hold makes o the user's ticket.
func (l *login) hold(o *opened, now time.Time) {
	if l.packed = o.packed; o.packed != "" {
		l.held.Store(stillPacked)
	} else {
		l.held.Store(o.whole())
	}
	if o.migrated {
		l.queued().stale = true
	}
	if o.pastHalfLife(now) && l.auth.lifetimes.canRenew(&o.Ticket) {
		l.queued().due = true
	}
}

// isRevoked records an outage in l.err, after which it asks no more.
func (l *login) isRevoked(ctx context.Context, t *Ticket) bool {
	if l.err != nil {
		return false
	}
	revoked, err := l.auth.isRevoked(ctx, t)
	if err != nil {
		l.err = err
	}
	return revoked
}

func (t *Ticket) supersedes(other *Ticket) bool {
	if order := t.since().Compare(other.since()); order != 0 {
		return order > 0
	}
	return t.Expires.After(other.Expires)
}

// tellOf reports whether one of the expiry cookies is in step with t.
func (v *cookieValues) tellOf(t *Ticket) bool {
	for _, value := range v.all() {
		if spells(value, t.Expires.UnixMilli()) {
			return true
		}
	}
	return false
}

// spells reports whether digits is n in decimal. It runs on every request, and
// is cheaper than formatting n.
func spells(digits string, n int64) bool {
	var sum int64
	for _, c := range []byte(digits) {
		if c -= '0'; c > 9 {
			return false
		}
		sum = sum*10 + int64(c)
	}
	return sum == n && len(digits) <= 18
}
