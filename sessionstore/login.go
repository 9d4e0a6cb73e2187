package sessionstore

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// A binding is the way in which a session belongs to someone. It is stored.
type binding byte

const (
	toNobody binding = 'a' // an anonymous visitor's
	toName   binding = 'n' // a user's whose ticket has no sign-in ID
	toSignIn binding = 's'
)

// A login is what sessions need of a ticket. The zero login is anonymous.
type login struct {
	id                formsauth.SignInID
	name              string
	signedIn, issued  time.Time
	expires, deadline time.Time
	persistent        bool
}

func loginOf(t formsauth.Ticket) login {
	return login{t.ID, t.Name, t.SignedIn, t.Issued, t.Expires, t.Deadline, t.Persistent}
}

func (l *login) binding() binding {
	switch {
	case l.name == "":
		return toNobody
	case l.id == formsauth.SignInID{}:
		return toName
	}
	return toSignIn
}

// mayRead reports whether l can open a session bound in the way b. One that is
// bound more loosely than l's own is adopted: it moves to a new ID.
func (l *login) mayRead(b binding) bool {
	return b == toNobody || b == l.binding() || b == toName && l.binding() == toSignIn
}

// owner names l as the owner of a session bound in the way b.
func (l *login) owner(b binding) string {
	switch b {
	case toSignIn:
		return "s" + l.id.String()
	case toName:
		return "n" + l.name
	}
	return "a"
}

// lastsUntil is the latest time at which the login is known to be able to end.
func (l *login) lastsUntil() time.Time {
	if l.deadline.After(l.expires) {
		return l.deadline
	}
	return l.expires
}

// digest hashes a list of strings into 43 characters that are safe in a cookie.
func digest(parts ...string) string {
	buf := make([]byte, 0, 192)
	for _, p := range parts {
		buf = append(binary.BigEndian.AppendUint32(buf, uint32(len(p))), p...)
	}
	sum := sha256.Sum256(buf)
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
