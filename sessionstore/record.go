package sessionstore

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"strconv"
	"time"
)

// A record's own fields. Those of the app's values have ':' or '=' in their names.
const (
	versionField = "v"
	endsField    = "ends"  // Unix milliseconds
	bornField    = "born"  // in a Backend only: a digest of the cookies that began it
	idField      = "id"    // in a plain store only
	ownerField   = "owner" // in a plain store only

	version = "1"
)

// A record is a stored session.
type record struct {
	id      string
	binding binding
	fields  map[string]string
	ends    time.Time
	handle  string // what its keeper finds it by
}

// A term says how long a write must be kept.
type term struct {
	store  time.Duration
	cookie time.Duration // zero means until the browser closes
}

// A keeper reaches the stored sessions on behalf of one request, and collects
// the cookies that this calls for.
type keeper interface {
	// find returns the record that a session cookie's value leads to, if there
	// is one that l may read.
	find(ctx context.Context, l *login, cookie string) (*record, error)

	// create stores r for l, and sets the cookie. It reports false if a record
	// of that ID was there first, and leaves that one as it is.
	create(ctx context.Context, l *login, r *record, t term) (bool, error)

	// update applies changes, in which an empty value removes its field. It
	// reports false if the record has gone, and does not bring it back.
	update(ctx context.Context, r *record, changes map[string]string, t term) (bool, error)

	// destroy deletes r and leaves the cookie alone.
	destroy(ctx context.Context, r *record) error

	// updatesCookie reports whether the cookie holds the values themselves.
	updatesCookie() bool

	// dropCookie makes the browser forget the session.
	dropCookie()

	cookies() []*http.Cookie
}

// endsOf reads a record's deadline, and reports false for a record of unknown form.
func endsOf(fields map[string]string) (time.Time, bool) {
	ms, err := strconv.ParseInt(fields[endsField], 10, 64)
	return time.UnixMilli(ms), err == nil && fields[versionField] == version
}

func formatTime(t time.Time) string { return strconv.FormatInt(t.UnixMilli(), 10) }

const idLength = 43

func randomID() string {
	var b [32]byte
	_, _ = rand.Read(b[:]) // never fails
	return base64.RawURLEncoding.EncodeToString(b[:])
}

func applyChanges(fields, changes map[string]string) {
	for name, value := range changes {
		if value == "" {
			delete(fields, name)
		} else {
			fields[name] = value
		}
	}
}
