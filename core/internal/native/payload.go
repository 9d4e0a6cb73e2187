package native

import (
	"encoding/binary"
	"errors"
	"time"
)

// What the native format encrypts: see docs/ticket-format.md.
// Times have a fixed width, so a renewed ticket is as long as the old one.
const (
	idSize         = 16
	timeSize       = 6
	timesAt        = 2 + idSize
	fixedSize      = timesAt + 4*timeSize
	flagPersistent = 1
)

var (
	errPayload    = errors.New("malformed ticket: authentic, but its fields do not parse")
	errIncomplete = errors.New("formsauth: a native ticket needs a Name and an ID, and Issued, Expires, SignedIn and Deadline in or after 1970")
)

// Fields is what a ticket holds. It is laid out as the public ticket type is, so
// that a pointer to the one converts to the other.
type Fields[ID ~[idSize]byte] struct {
	Version    uint8
	Name       string
	Issued     time.Time
	Expires    time.Time
	Persistent bool
	UserData   string
	CookiePath string
	Roles      []string
	ID         ID
	SignedIn   time.Time
	Deadline   time.Time
}

// Append encodes t as a payload.
func (t *Fields[ID]) Append(b []byte) ([]byte, error) {
	if t.Name == "" || t.ID == (ID{}) {
		return nil, errIncomplete
	}
	var flags byte
	if t.Persistent {
		flags = flagPersistent
	}
	b = append(append(b, t.Version, flags), t.ID[:]...)
	for _, at := range [...]time.Time{t.Issued, t.Expires, t.SignedIn, t.Deadline} {
		if at.Unix() < 0 || !at.Before(time.UnixMilli(1<<(8*timeSize))) {
			return nil, errIncomplete
		}
		ms := at.UnixMilli()
		b = binary.BigEndian.AppendUint16(b, uint16(ms>>32))
		b = binary.BigEndian.AppendUint32(b, uint32(ms))
	}
	b = appendText(appendText(appendText(b, t.Name), t.UserData), t.CookiePath)
	for _, role := range t.Roles {
		b = appendText(b, role)
	}
	return b, nil
}

func appendText(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

// A Payload is an encoded ticket that [Fields.Parse] has accepted. Most requests
// want only its name or a role, and reading those in place saves the memory of
// all its fields.
type Payload string

// Parse checks all of p, and fills t with substrings of it, but for Roles.
func (t *Fields[ID]) Parse(p string) (Payload, error) {
	if len(p) < fixedSize || p[1]&^flagPersistent != 0 {
		return "", errPayload
	}
	t.Version, t.Persistent = p[0], p[1] == flagPersistent
	copy(t.ID[:], p[2:timesAt])
	t.Issued = parseTime(p[timesAt:])
	t.Expires = parseTime(p[timesAt+timeSize:])
	t.SignedIn = parseTime(p[timesAt+2*timeSize:])
	t.Deadline = parseTime(p[timesAt+3*timeSize:])

	// A failure leaves no rest, so all that follow fail too.
	name, rest, _ := cutText(p[fixedSize:])
	data, rest, _ := cutText(rest)
	path, rest, ok := cutText(rest)
	t.Name, t.UserData, t.CookiePath = name, data, path
	for ok && rest != "" {
		_, rest, ok = cutText(rest)
	}
	if !ok || t.Name == "" || t.ID == (ID{}) {
		return "", errPayload
	}
	return Payload(p), nil
}

// Name returns who signed in.
func (p Payload) Name() string {
	name, _, _ := cutText(string(p[fixedSize:]))
	return name
}

// AppendRoles appends the ticket's roles.
func (p Payload) AppendRoles(roles []string) []string {
	rest := string(p[fixedSize:])
	for range 3 { // the name, the user data and the cookie path
		_, rest, _ = cutText(rest)
	}
	for rest != "" {
		var role string
		role, rest, _ = cutText(rest)
		roles = append(roles, role)
	}
	return roles
}

// Unpack fills all of t.
func (t *Fields[ID]) Unpack(p Payload) {
	_, _ = t.Parse(string(p)) // it has been accepted before
	var room [8]string
	t.Roles = append([]string(nil), p.AppendRoles(room[:0])...)
}

func parseTime(p string) time.Time {
	_ = p[timeSize-1]
	ms := uint64(p[0])<<40 | uint64(p[1])<<32 | uint64(p[2])<<24 | uint64(p[3])<<16 | uint64(p[4])<<8 | uint64(p[5])
	return time.Unix(int64(ms/1000), int64(ms%1000)*1e6).UTC()
}

// cutText reads a text. No cookie has room for a length of more than two bytes.
func cutText(p string) (text, rest string, ok bool) {
	start, end := 0, len(p)+1
	switch {
	case p != "" && p[0] < 0x80:
		start, end = 1, 1+int(p[0])
	case len(p) > 1 && p[1] < 0x80 && p[1] != 0:
		start, end = 2, 2+int(p[0]&0x7f)+int(p[1])<<7
	}
	if end > len(p) {
		return "", "", false
	}
	return p[start:end], p[end:], true
}
