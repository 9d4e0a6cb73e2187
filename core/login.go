package formsauth

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/formsauth/formsauth/core/internal/native"
)

// A login is what one request knows of the login, and what it will tell the
// browser. Every request allocates one, so it is kept small.
type login struct {
	auth    *Auth
	ticket  atomic.Pointer[Ticket] // nil if anonymous; never changed, only replaced
	guarded atomic.Bool
	passive atomic.Bool

	// These are fixed before the handler runs.
	start time.Time
	err   error // why the login is unknown
	hook  SessionHook

	mu      sync.Mutex // guards the rest, and each User's request
	cookies []string
	queue   *queue // nil while there is nothing to write
	due     bool   // the ticket is to be renewed
	stale   bool   // the ticket differs from its cookie
	settled bool

	// Room for the usual ticket.
	first Ticket
	roles [4]string
}

// A queue holds what few requests need: the changes to the browser's cookies.
type queue struct {
	others  []*Ticket // presented and valid, or replaced since, but not the user's
	change  change
	expiry  expiryChange
	value   string   // the sealed ticket, after a sign-in or an update
	lines   []string // Set-Cookie, once settled
	written bool

	// The account hook's roles go into the cookie only if they fit. If not, it
	// keeps its own.
	keepRoles bool
	ownRoles  []string
}

type change uint8

const (
	unchanged change = iota
	updated
	signedIn
	signedOut
)

// An expiryChange is what the expiry cookie needs if the ticket's is left alone.
type expiryChange uint8

const (
	leaveExpiry expiryChange = iota
	mendExpiry
	removeExpiry
)

func (l *login) queued() *queue {
	if l.queue == nil {
		l.queue = new(queue)
	}
	return l.queue
}

var (
	errTooMany  = fmt.Errorf("only the first %d cookies of the ticket's name are read", maxSameName)
	errNameless = errors.New("malformed ticket: it has no name")
)

// readTickets finds the request's login. Of several valid tickets the latest
// sign-in wins, whatever their order, so that signing in always takes effect.
func (l *login) readTickets(ctx context.Context) {
	a := l.auth
	var tickets, expiries cookieValues
	a.cookies.scan(l.cookies, &tickets, &expiries)
	if tickets.count > 0 || a.sessions != nil {
		l.start = a.now()
	}
	foreign := tickets.more // some ticket may be another app's
	if tickets.more {
		a.log.ignored(ctx, "too many", errTooMany)
	}

	var best *Ticket
	lapsed := false // the expiry cookie tells of a ticket that has expired
	for i, value := range tickets.all() {
		t, roles := &l.first, l.roles[:0]
		if i > 0 {
			t, roles = new(Ticket), nil
		}
		migrated, err := a.open(value, t, roles)
		switch {
		case errors.Is(err, ErrUnknownKey):
			foreign = true
			a.log.ignored(ctx, "unknown key", nil)
		case err != nil:
			foreign = true
			a.log.ignored(ctx, "malformed", err)
		case t.expired(l.start):
			lapsed = lapsed || expiries.tellOf(t)
			a.log.ignored(ctx, "expired", nil)
		case l.isRevoked(ctx, t):
			a.log.ignored(ctx, "revoked", nil)
		case best == nil:
			best, l.stale = t, migrated
		case t.supersedes(best):
			l.queued().others = append(l.queued().others, best)
			best, l.stale = t, migrated
		default:
			l.queued().others = append(l.queued().others, t)
		}
	}

	if best != nil {
		l.ticket.Store(best)
		l.due = best.pastHalfLife(l.start) && a.lifetimes.canRenew(best)
	}
	switch {
	case l.err != nil:
		l.unknown(ctx, l.err)
	case foreign:
	case best != nil && !expiries.tellOf(best):
		l.queued().expiry = mendExpiry
	case best == nil && expiries.count > 0 && !lapsed:
		l.queued().expiry = removeExpiry
	}
}

// open opens value into t, and reports whether it was in an older format.
func (a *Auth) open(value string, t *Ticket, roles []string) (migrated bool, err error) {
	switch {
	case len(value) > largestCookie:
		return false, native.ErrTooLarge
	case a.native != nil:
		return false, openNative(a.native, value, t, roles)
	}
	if *t, err = a.codec.Open(a.realm, value); err != nil {
		return false, err
	}
	if t.Name == "" {
		return false, errNameless
	}
	if migrated = !a.limited && t.Deadline.IsZero(); migrated {
		a.lifetimes.setDeadline(t)
	}
	return migrated, nil
}

// isRevoked records an outage in l.err, after which it asks no more.
func (l *login) isRevoked(ctx context.Context, t *Ticket) (revoked bool) {
	if l.err == nil {
		revoked, l.err = l.auth.isRevoked(ctx, t)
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
	var buf [20]byte
	want := strconv.AppendInt(buf[:0], t.Expires.UnixMilli(), 10)
	for _, value := range v.all() {
		if value == string(want) {
			return true
		}
	}
	return false
}

// unknown treats the request as anonymous, yet leaves its cookies alone.
func (l *login) unknown(ctx context.Context, err error) {
	l.err = err
	l.drop()
	l.queued().expiry = leaveExpiry
	l.auth.log.failed(ctx, "the login cannot be checked", err)
}

// drop makes the request anonymous. A sign-out still finds the ticket.
func (l *login) drop() {
	if t := l.ticket.Swap(nil); t != nil {
		l.queued().others = append(l.queued().others, t)
	}
}

// confirm lets the account hook and the session have their say.
func (l *login) confirm(ctx context.Context) {
	if l.auth.accounts != nil && l.ticket.Load() != nil {
		l.checkAccount(ctx)
	}
	if l.auth.sessions != nil && l.err == nil {
		l.beginSession(ctx)
	}
}

func (l *login) checkAccount(ctx context.Context) {
	t := l.ticket.Load()
	answer, err := l.auth.askAccount(ctx, t, l.start)
	switch {
	case err != nil:
		l.unknown(ctx, err)
	case answer.refused:
		l.end(ctx, "account refused")
	case !slices.Equal(t.Roles, answer.got):
		if answer.fits {
			l.stale = true
		} else {
			l.queued().keepRoles, l.queued().ownRoles = true, t.Roles
		}
		t.Roles = answer.got // nobody else has seen t yet
	}
}

func (l *login) beginSession(ctx context.Context) {
	hook, err := l.auth.sessions.Begin(ctx, l.current(), l.cookies)
	if err != nil {
		l.unknown(ctx, fmt.Errorf("formsauth: loading the session: %w", err))
		return
	}
	l.hook = hook
	if hook != nil && l.ticket.Load() != nil {
		if ends, _, _ := hook.Limit(); !ends.IsZero() && l.start.After(ends) {
			l.end(ctx, "session timed out")
		}
	}
}

// end signs the user out on the server's own account.
func (l *login) end(ctx context.Context, reason string) {
	l.auth.log.ignored(ctx, reason, nil)
	if err := l.signOut(ctx); err != nil {
		l.auth.log.failed(ctx, "ending a login", err)
	}
}

// current returns a copy of the ticket, or the zero Ticket.
func (l *login) current() Ticket {
	if t := l.ticket.Load(); t != nil {
		return t.clone()
	}
	return Ticket{}
}
