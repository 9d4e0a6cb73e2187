package sessionstore

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/gorilla/sessions"
)

// A view is one named set of a record's values, as a handler sees it.
type view struct {
	sessions.Session
	options sessions.Options // what Options points to, until the handler replaces it
}

// fill adds the view's share of a record's fields to the values that it has. A
// value of a type that this program has not registered stays in the record, unseen.
func (w *view) fill(fields map[string]string) (errs error) {
	for field, text := range fields {
		if !w.owns(field) {
			continue
		}
		e, err := w.decode(field, text)
		if err != nil {
			errs = errors.Join(errs, fmt.Errorf("%q: %w", field, err))
		} else if _, set := w.Values[e.Key]; !set {
			w.Values[e.Key] = e.Value
		}
	}
	return errs
}

func (w *view) owns(field string) bool {
	rest, ok := strings.CutPrefix(field, w.Name())
	return ok && rest != "" && (rest[0] == ':' || rest[0] == '=')
}

// stringKey returns the key that is in the name of one of the view's fields.
func (w *view) stringKey(field string) (string, bool) {
	return strings.CutPrefix(field[len(w.Name()):], ":")
}

func (w *view) decode(field, text string) (entry, error) {
	e, err := decode(text)
	if key, ok := w.stringKey(field); ok {
		e.Key = key
	} else if err == nil && (e.Key == nil || !reflect.ValueOf(e.Key).Comparable()) {
		err = errors.New("unusable key")
	}
	return e, err
}

// diff adds to c how the values differ from the stored fields. A value that
// cannot be encoded keeps its stored form, and does not hold the others back.
func (w *view) diff(stored map[string]string, c *changes) (errs error) {
	encoded := map[string]bool{}
	prefix := append(append(make([]byte, 0, 96), w.Name()...), ':')
	for key, value := range w.Values {
		if name, ok := fieldKey(key); ok && spells(stored[string(append(prefix, name...))], value) {
			continue
		}
		field, e := fieldOf(w.Name(), key, value)
		encoded[field] = true
		if text, err := encode(e); err != nil {
			errs = errors.Join(errs, fmt.Errorf("sessionstore: the value %q, a %T, cannot be saved (a type of your own needs gob.Register): %w", field, value, err))
		} else if old := stored[field]; text != old && !holds(old, e) {
			c.set(field, text)
		}
	}
	for field, text := range stored {
		if !w.owns(field) || encoded[field] || w.hasKeyOf(field) {
			continue
		}
		if _, err := w.decode(field, text); err == nil { // or the handler never saw it
			c.set(field, "")
		}
	}
	return errs
}

func (w *view) hasKeyOf(field string) bool {
	key, ok := w.stringKey(field)
	_, set := w.Values[key]
	return ok && set
}

// deleted reports whether the handler has asked for the session's deletion.
func (w *view) deleted() bool { return w.Options != nil && w.Options.MaxAge < 0 }
