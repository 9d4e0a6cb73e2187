package formsauth

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/formsauth/formsauth/core/internal/access"
)

// A login is what one request knows of the login, and what it will tell the
// browser. Every request allocates one, so it is kept small.
type login struct {
	auth *Auth

	// held is nil for an anonymous visitor, and stillPacked until something needs
	// the whole ticket. The ticket is never changed, only replaced.
	held    atomic.Pointer[Ticket]
	guarded atomic.Bool
	passive atomic.Bool

	// These are fixed before the handler runs.
	packed payload
	err    error // why the login is unknown
	hook   SessionHook

	mu      sync.Mutex // guards the rest, and each User's request
	queue   *queue     // nil while there is nothing to write
	settled bool
}

// stillPacked stands for the ticket in a login's payload.
var stillPacked = new(Ticket)

// A queue holds what few requests need: the changes to the browser's cookies.
type queue struct {
	others  []*Ticket // not the user's, yet to be revoked if the login changes
	value   string    // the sealed ticket, after a sign-in or an update
	lines   []string  // Set-Cookie, once settled
	change  change
	expiry  expiryChange
	due     bool // the ticket is to be renewed
	stale   bool // the ticket differs from its cookie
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

func (l *login) isSignedIn() bool { return l.held.Load() != nil }

// ticket returns the user's ticket, or nil.
func (l *login) ticket() *Ticket {
	if l.held.Load() == stillPacked {
		t := l.packed.ticket()
		l.held.CompareAndSwap(stillPacked, &t)
	}
	return l.held.Load()
}

// copyOfTicket returns a ticket that the app may keep and change, or the zero one.
func (l *login) copyOfTicket() Ticket {
	switch t := l.held.Load(); t {
	case nil:
		return Ticket{}
	case stillPacked:
		return l.packed.ticket()
	default:
		return t.clone()
	}
}

func (l *login) name() string {
	switch t := l.held.Load(); t {
	case nil:
		return ""
	case stillPacked:
		return l.packed.name()
	default:
		return t.Name
	}
}

// subject returns the name and roles, for which it may use room.
func (l *login) subject(room []string) access.Subject {
	switch t := l.held.Load(); t {
	case nil:
		return access.Subject{}
	case stillPacked:
		return access.Subject{Name: l.packed.name(), Roles: l.packed.appendRoles(room)}
	default:
		return access.Subject{Name: t.Name, Roles: t.Roles}
	}
}

// hasAny reports whether the user has one of the roles.
func (l *login) hasAny(roles ...string) bool {
	var room [16]string
	for _, role := range l.subject(room[:0]).Roles {
		if slices.Contains(roles, role) {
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
	if t := l.ticket(); t != nil {
		l.queued().others = append(l.queued().others, t)
		l.held.Store(nil)
	}
}
