package sessionstore

import (
	"maps"
	"strconv"
	"time"
)

// A record's own fields. Those of the app's values have ':' or '=' in their names.
const (
	versionField = "v"
	endsField    = "ends"  // Unix milliseconds
	bornField    = "born"  // in a Backend only: a digest of the cookies that began it
	idField      = "id"    // in a gorilla store only
	ownerField   = "owner" // in a gorilla store only

	version = "1"
)

// A record is a stored session.
type record struct {
	id       string
	binding  binding
	fields   map[string]string // may be the store's own, so replaced and never changed
	ends     time.Time
	handle   string // what its keeper finds it by
	inCookie bool   // the cookie holds the values themselves
}

// stored returns the fields of r, which may be nil.
func (r *record) stored() map[string]string {
	if r == nil {
		return nil
	}
	return r.fields
}

// endsOf reads a record's deadline, and reports false for a record of unknown form.
func endsOf(fields map[string]string) (time.Time, bool) {
	ms, err := strconv.ParseInt(fields[endsField], 10, 64)
	return time.UnixMilli(ms), err == nil && fields[versionField] == version
}

func formatTime(t time.Time) string { return strconv.FormatInt(t.UnixMilli(), 10) }

// changes are fields to write. An empty text removes its field.
type changes map[string]string

func (c *changes) set(field, text string) {
	if *c == nil {
		*c = changes{}
	}
	(*c)[field] = text
}

func (c changes) removes(field string) bool {
	text, changed := c[field]
	return changed && text == ""
}

// appliedTo returns a changed copy of fields.
func (c changes) appliedTo(fields map[string]string) map[string]string {
	changed := make(map[string]string, len(fields))
	maps.Copy(changed, fields)
	for field, text := range c {
		if text == "" {
			delete(changed, field)
		} else {
			changed[field] = text
		}
	}
	return changed
}
