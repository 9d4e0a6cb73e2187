package loginlist

import (
	"encoding/json"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// MaxDevice is the most bytes of a device's label. With it a record stays under
// the 2 kB that stores allow, however its JSON is escaped.
const MaxDevice = 256

// A Record is one login in a user's list.
type Record[ID ~[16]byte] struct {
	ID     ID
	First  ID    // the ID that it began with, which Reauthenticate replaces
	Order  int64 // its place: the sign-in's time, or just after the login before it
	Device string

	// These are zero in a record that cannot be read.
	SignedIn, Renewed, Expires, Deadline time.Time
}

// stored is version 1 of a record. Times are Unix milliseconds. A later version
// must keep these fields' meaning, since this one reads them whatever V says.
type stored struct {
	V        int    `json:"v"`
	Order    int64  `json:"order"`
	SignedIn int64  `json:"signedIn"`
	Renewed  int64  `json:"renewed"`
	Expires  int64  `json:"expires"`
	Deadline int64  `json:"deadline"`
	Device   string `json:"device"`
	First    []byte `json:"first,omitempty"` // if that is not its ID
}

func (r *Record[ID]) encode() string {
	s := stored{1, r.Order, r.SignedIn.UnixMilli(), r.Renewed.UnixMilli(), r.Expires.UnixMilli(), r.Deadline.UnixMilli(), r.Device, nil}
	if first := [16]byte(r.First); r.First != r.ID {
		s.First = first[:]
	}
	text, _ := json.Marshal(s) // these types cannot fail
	return string(text)
}

// decode keeps a record that it cannot read, as the oldest login, since the login
// may work: its user can then see it and end it.
func decode[ID ~[16]byte](id ID, text string) Record[ID] {
	var s stored
	if json.Unmarshal([]byte(text), &s) != nil || s.Expires <= 0 || s.Deadline < s.Expires {
		return Record[ID]{ID: id, First: id}
	}
	first := id
	if len(s.First) == len(id) {
		first = ID([16]byte(s.First))
	}
	at := func(ms int64) time.Time { return time.UnixMilli(ms).UTC() }
	return Record[ID]{id, first, s.Order, Device(s.Device), at(s.SignedIn), at(s.Renewed), at(s.Expires), at(s.Deadline)}
}

func (r *Record[ID]) expired(now time.Time) bool { return !r.Expires.IsZero() && now.After(r.Expires) }

// Device makes a label out of untrusted text: one line of valid UTF-8, with
// nothing that turns the direction of writing, in memory of its own.
func Device(text string) string {
	var label strings.Builder
	for _, r := range strings.TrimSpace(text) {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			r = ' '
		}
		if label.Len()+utf8.RuneLen(r) > MaxDevice {
			break
		}
		label.WriteRune(r)
	}
	return strings.TrimSpace(label.String())
}
