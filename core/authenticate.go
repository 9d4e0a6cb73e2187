package formsauth

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/renewal"
)

var errTooMany = fmt.Errorf("only the first %d cookies of the ticket's name are read", cookie.MaxSameName)

// authenticate finds the request's login, and returns the time if it has read
// the clock. Of several valid tickets the latest sign-in wins, whatever their
// order, so that signing in always takes effect.
func (s *requestState) authenticate(ctx context.Context, cookies []string) (now time.Time) {
	a := s.auth
	var tickets, expiries cookie.Values
	a.cookies.Scan(cookies, &tickets, &expiries)
	if len(tickets.All()) > 0 {
		now = a.now()
	}
	foreign := tickets.More // some ticket may be another app's
	if tickets.More {
		a.ignored(ctx, "too many", "", SignInID{}, errTooMany)
	}

	var best, next opened
	lapsed := false // the expiry cookie tells of a ticket that has expired
	for _, value := range tickets.All() {
		switch err, t := a.open(value, &next), &next.Ticket; {
		case err != nil:
			foreign = true
			if errors.Is(err, ErrUnknownKey) {
				a.ignored(ctx, "unknown key", "", SignInID{}, nil)
			} else {
				a.ignored(ctx, "malformed", "", SignInID{}, err)
			}
		case t.expired(now):
			lapsed = lapsed || expiries.TellOf(t.Expires)
			a.ignored(ctx, "expired", t.Name, t.ID, nil)
			if now.Before(t.Deadline) { // a renewed copy may live on
				s.out().others = append(s.out().others, next.whole())
			}
		case s.isRevoked(ctx, t):
			a.ignored(ctx, "revoked", t.Name, t.ID, nil)
		case best.Name == "":
			best = next
		default:
			if t.supersedes(&best.Ticket) {
				best, next = next, best
			}
			s.out().others = append(s.out().others, next.whole())
		}
	}

	found := best.Name != ""
	if found {
		s.hold(&best, now)
	}
	switch {
	case s.err() != nil:
		s.unknown(ctx, s.err())
	case foreign:
	case found && !expiries.TellOf(best.Expires):
		s.out().Expiry = cookie.HintWrong
	case !found && len(expiries.All()) > 0 && !lapsed:
		s.out().Expiry = cookie.HintOrphan
	}
	return now
}

// hold makes o the user's ticket.
func (s *requestState) hold(o *opened, now time.Time) {
	if s.packed = o.packed; o.packed != "" {
		s.held.Store(stillPacked)
	} else {
		s.held.Store(o.whole())
	}
	if o.migrated {
		s.out().Stale = true
	}
	if renewal.IsDue(o.Issued, o.Expires, now) {
		s.askForRenewal(&o.Ticket, now)
	}
}

// askForRenewal makes renewal due, if it would move t's expiry.
func (s *requestState) askForRenewal(t *Ticket, now time.Time) {
	if _, moves := s.auth.renewal.Renew(t.term(), now); moves {
		s.out().Due = true
	}
}

// isRevoked records an outage, after which it asks no more.
func (s *requestState) isRevoked(ctx context.Context, t *Ticket) bool {
	if s.err() != nil {
		return false
	}
	revoked, err := s.auth.isRevoked(ctx, t)
	if err != nil {
		s.noteOutage(err)
	}
	return revoked
}
