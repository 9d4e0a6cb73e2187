package native

import (
	"crypto/rand"
	"crypto/sha256"
)

// checkAt is where an ID's random bytes end, and its check bytes begin.
const checkAt = 13

// NewID returns the ID of a sign-in whose credentials have been checked. It ends in
// a hash of its random part. The payload has no other place to tell such a login
// from one that was migrated, whose ID is derived from the old ticket.
func NewID() (id [idSize]byte) {
	_, _ = rand.Read(id[:checkAt]) // never fails
	return withCheck(id)
}

// IsNewID reports whether id is one of NewID's.
func IsNewID(id [idSize]byte) bool { return id == withCheck(id) }

func withCheck(id [idSize]byte) [idSize]byte {
	sum := sha256.Sum256(id[:checkAt])
	copy(id[checkAt:], sum[:])
	return id
}
