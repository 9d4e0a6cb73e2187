package formsauth

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/formsauth/formsauth/core/internal/access"
	"github.com/formsauth/formsauth/core/internal/caching"
	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/native"
)

// A requestState is what one request knows of the login, and what it will tell the
// browser. Every request allocates one, so it is kept small: with an adapter's own fields
// it fits in 512 bytes, above which Go allocates more slowly.
type requestState struct {
	auth *Auth

	// held is nil for an anonymous visitor, and stillPacked until something needs
	// the whole ticket. The ticket is never changed, only replaced.
	held    atomic.Pointer[Ticket]
	guarded atomic.Bool
	passive atomic.Bool
	judged  atomic.Uint32 // the fingerprint of what the rules last saw, or 0

	settled   bool // guarded by mu
	inFailure bool // guarded by mu: Config.OnEvent is hearing of a store failure

	mu       sync.Mutex // also guards each User's request
	outgoing *outgoing  // guarded by mu; nil while there is nothing to write
	mark     caching.Mark

	// These are fixed before the handler runs.
	packed native.Payload
	outage *error // why the login is unknown
	hook   SessionHook
}

// stillPacked stands for the ticket in a requestState's payload.
var stillPacked = new(Ticket)

// outgoing holds what few requests need: the changes to the browser's cookies.
type outgoing struct {
	cookie.Facts // from which cookie.Decide says what to write

	others []*Ticket // not the user's, yet to be revoked if the login changes
	value  string    // the sealed ticket, after a sign-in or an update
	lines  []string  // Set-Cookie: the pending sign-in's, and all others once settled

	pending    *pendingSignIn // nil until something has looked for one
	askedAgain bool           // this is the login page, to which RequireRecent has sent the user

	// ownRoles is what the cookie keeps, if CheckAccount's roles do not fit in it.
	ownRoles *[]string
}

func (s *requestState) out() *outgoing {
	if s.outgoing == nil {
		s.outgoing = new(outgoing)
	}
	return s.outgoing
}

// noteOutage copies err, or its callers' would be on the heap even when nil.
func (s *requestState) noteOutage(err error) {
	s.outage = new(error)
	*s.outage = err
}

func (s *requestState) err() error {
	if s.outage == nil {
		return nil
	}
	return *s.outage
}

func (s *requestState) isSignedIn() bool { return s.held.Load() != nil }

// ticket returns the user's ticket, or nil.
func (s *requestState) ticket() *Ticket {
	if s.held.Load() == stillPacked {
		t := unpack(s.packed)
		s.held.CompareAndSwap(stillPacked, &t)
	}
	return s.held.Load()
}

// copyOfTicket returns a ticket that the app may keep and change, or the zero one.
func (s *requestState) copyOfTicket() Ticket {
	switch t := s.held.Load(); t {
	case nil:
		return Ticket{}
	case stillPacked:
		return unpack(s.packed)
	default:
		return t.clone()
	}
}

func (s *requestState) name() string {
	switch t := s.held.Load(); t {
	case nil:
		return ""
	case stillPacked:
		return s.packed.Name()
	default:
		return t.Name
	}
}

// subject returns the name and roles, for which it may use room.
func (s *requestState) subject(room []string) access.Subject {
	switch t := s.held.Load(); t {
	case nil:
		return access.Subject{}
	case stillPacked:
		return access.Subject{Name: s.packed.Name(), Roles: s.packed.AppendRoles(room)}
	default:
		return access.Subject{Name: t.Name, Roles: t.Roles}
	}
}

// hasAny reports whether the user has one of the roles.
func (s *requestState) hasAny(roles ...string) bool {
	var room [16]string
	for _, role := range s.subject(room[:0]).Roles {
		if slices.Contains(roles, role) {
			return true
		}
	}
	return false
}

// unknown treats the request as anonymous, yet leaves its cookies alone.
func (s *requestState) unknown(ctx context.Context, err error) {
	s.noteOutage(err)
	s.drop()
	s.out().Did = cookie.Lost
	s.auth.log.Failed(ctx, "the login cannot be checked", err)
}

// drop makes the request anonymous. A sign-out still finds the ticket.
func (s *requestState) drop() {
	if t := s.ticket(); t != nil {
		s.out().others = append(s.out().others, t)
		s.held.Store(nil)
	}
}
