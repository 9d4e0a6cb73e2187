package sessionstore

import (
	"encoding/hex"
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

// A holder is what sessions need of a ticket. The zero holder is anonymous.
type holder struct {
	id                formsauth.SignInID
	name              string
	signedIn, issued  time.Time
	expires, deadline time.Time
	persistent        bool
}

func holderOf(t formsauth.Ticket) holder {
	return holder{t.ID, t.Name, t.SignedIn, t.Issued, t.Expires, t.Deadline, t.Persistent}
}

func (h *holder) binding() binding {
	switch {
	case h.name == "":
		return toNobody
	case h.id == formsauth.SignInID{}:
		return toName
	}
	return toSignIn
}

// mayRead reports whether h can open a session bound in the way b. One that is
// bound more loosely than h's own is adopted: it moves to a new ID.
func (h *holder) mayRead(b binding) bool {
	return b == toNobody || b == h.binding() || b == toName && h.binding() == toSignIn
}

// owner names h as the owner of a session bound in the way b.
func (h *holder) owner(b binding) string { return string(h.appendOwner(make([]byte, 0, 64), b)) }

func (h *holder) appendOwner(buf []byte, b binding) []byte {
	buf = append(buf, byte(b))
	switch b {
	case toSignIn:
		return hex.AppendEncode(buf, h.id[:])
	case toName:
		return append(buf, h.name...)
	}
	return buf
}

// continues reports whether h is the login of old under a new sign-in ID, as
// after Reauthenticate. A new sign-in would have a deadline of its own.
func (h *holder) continues(old *holder) bool {
	return h.binding() == toSignIn && old.binding() == toSignIn && h.name == old.name && h.deadline.Equal(old.deadline)
}

// lastsUntil is the latest time at which the login is known to be able to end.
func (h *holder) lastsUntil() time.Time { return later(h.deadline, h.expires) }
