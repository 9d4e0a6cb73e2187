package formsauth

import (
	"encoding/binary"
	"errors"
	"time"
)

// What the native format encrypts: see docs/ticket-format.md.
// Times have a fixed width, so a renewed ticket is as long as the old one.
const (
	timeSize       = 6
	timesAt        = 2 + len(SignInID{})
	fixedSize      = timesAt + 4*timeSize
	flagPersistent = 1
)

var (
	errPayload    = errors.New("malformed ticket: authentic, but its fields do not parse")
	errIncomplete = errors.New("formsauth: a native ticket needs a Name and an ID, and Issued, Expires, SignedIn and Deadline in or after 1970")
)

func appendPayload(b []byte, t *Ticket) ([]byte, error) {
	if t.Name == "" || t.ID == (SignInID{}) {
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

// A payload is an encoded ticket that [parsePayload] has accepted. Most requests
// want only its name or a role, and reading those in place saves the memory of
// a Ticket.
type payload string

// parsePayload checks all of p, and fills t with substrings of it, but for Roles.
func parsePayload(p string, t *Ticket) (payload, error) {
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
	if !ok || t.Name == "" || t.ID == (SignInID{}) {
		return "", errPayload
	}
	return payload(p), nil
}

func (p payload) name() string {
	name, _, _ := cutText(string(p[fixedSize:]))
	return name
}

func (p payload) appendRoles(roles []string) []string {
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

func (p payload) ticket() (t Ticket) {
	_, _ = parsePayload(string(p), &t) // it has been accepted before
	var room [8]string
	t.Roles = append([]string(nil), p.appendRoles(room[:0])...)
	return t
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
