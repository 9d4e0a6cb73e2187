package formsauth

import (
	"encoding/hex"
	"slices"
	"time"
)

// A Ticket is a login: what the cookie holds once it is opened.
// The zero Ticket stands for an anonymous visitor.
type Ticket struct {
	Version    uint8     // ASP.NET's application-defined number; SignIn writes 2
	Name       string    // who signed in; never empty in a valid ticket
	Issued     time.Time // the sign-in, or the last renewal
	Expires    time.Time // the last instant at which the ticket is valid
	Persistent bool      // the cookie outlives the browser
	UserData   string    // the app's own text
	CookiePath string    // the path that the cookie is written at
	Roles      []string

	// The rest is zero in a ticket from a limited [Codec].

	ID       SignInID  // the same in every renewal of one sign-in
	SignedIn time.Time // when the credentials were checked
	Deadline time.Time // renewal stops here; equal to Expires in a fixed ticket
}

// A SignInID tells one sign-in from all others. The zero ID means none.
type SignInID [16]byte

// String returns the ID as 32 hex digits.
func (id SignInID) String() string { return hex.EncodeToString(id[:]) }

// A Codec turns tickets into cookie values and back. [KeyRing] is the native
// one, and package aspnet has ASP.NET's. A Codec is used from many goroutines.
type Codec interface {
	// Seal encrypts and authenticates t. It fails rather than drop a field,
	// except for those that Limited gives up.
	Seal(realm string, t Ticket) (string, error)

	// Open returns the ticket in an authentic value, expired or not. The
	// ticket shares no memory with value. The error is logged, so it must not
	// quote value.
	//
	// A codec that is not limited may return a ticket with an ID and a sign-in
	// time but no deadline. That marks one read from an older format: it is
	// given a deadline and sealed again.
	Open(realm, value string) (Ticket, error)

	// Limited reports that the format has no place for the realm, nor for a
	// ticket's ID, SignedIn and Deadline.
	Limited() bool
}

// clone returns a copy that the app may keep and change.
func (t *Ticket) clone() Ticket {
	c := *t
	c.Roles = slices.Clone(t.Roles)
	return c
}

// since is the earliest time at which the login is known to have existed.
func (t *Ticket) since() time.Time {
	if t.SignedIn.IsZero() {
		return t.Issued
	}
	return t.SignedIn
}
