package sessionstore

import (
	"bytes"
	"encoding/base64"
	"encoding/gob"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gorilla/sessions"
)

// Each of a session's values is one field of its record, so that it can be
// written alone. The field is named "<session>:<key>" for a string key, and
// "<session>=<hash of the key>" for any other. Its text begins with a letter
// that gives its form.
const (
	stringForm = 's'
	intForm    = 'i'
	boolForm   = 'b'
	gobForm    = 'g' // an entry, in base64
)

// An entry is a value in gob form. Key is nil if the field's name holds it.
type entry struct{ Key, Value any }

// A view is one named set of a record's values, as a handler sees it.
type view struct {
	session *sessions.Session
	stored  map[string]string // the fields behind session.Values when last loaded or saved
}

// fill decodes the view's share of a record's fields. A value of a type that
// this program has not registered stays in the record, unseen.
func (w *view) fill(fields map[string]string) (errs error) {
	name := w.session.Name()
	for field, text := range fields {
		if !w.owns(field) {
			continue
		}
		e, err := decode(text)
		if field[len(name)] == ':' {
			e.Key = field[len(name)+1:]
		} else if err == nil && (e.Key == nil || !reflect.ValueOf(e.Key).Comparable()) {
			err = errors.New("unusable key")
		}
		if err != nil {
			errs = errors.Join(errs, fmt.Errorf("%q: %w", field, err))
			continue
		}
		w.session.Values[e.Key] = e.Value
		w.stored[field] = text
	}
	return errs
}

func (w *view) owns(field string) bool {
	rest, ok := strings.CutPrefix(field, w.session.Name())
	return ok && rest != "" && (rest[0] == ':' || rest[0] == '=')
}

// diff adds to changes what the handler has changed. A value that cannot be
// encoded keeps its stored form, and does not hold the others back.
func (w *view) diff(changes map[string]string) (errs error) {
	present := make(map[string]bool, len(w.session.Values))
	for key, value := range w.session.Values {
		field, e := fieldOf(w.session.Name(), key, value)
		present[field] = true
		text, err := encode(e)
		if err != nil {
			errs = errors.Join(errs, fmt.Errorf("sessionstore: the value %q, a %T, cannot be saved (a type of your own needs gob.Register): %w", field, value, err))
		} else if old := w.stored[field]; text != old && !holds(old, e) {
			changes[field] = text
		}
	}
	for field := range w.stored {
		if !present[field] {
			changes[field] = ""
		}
	}
	return errs
}

// saved notes that changes have been stored.
func (w *view) saved(changes map[string]string) {
	for field, text := range changes {
		if text == "" {
			delete(w.stored, field)
		} else if w.owns(field) {
			w.stored[field] = text
		}
	}
}

func (w *view) empty() {
	clear(w.session.Values)
	clear(w.stored)
}

func fieldOf(session string, key, value any) (string, entry) {
	if s, ok := key.(string); ok && utf8.ValidString(s) {
		return session + ":" + s, entry{Value: value}
	}
	return session + "=" + digest(fmt.Sprintf("%T %#v", key, key)), entry{key, value}
}

// holds reports whether text is another spelling of e: gob writes maps in any
// order, and numbers types differently in each process.
func holds(text string, e entry) bool {
	if text == "" || text[0] != gobForm {
		return false
	}
	old, err := decode(text)
	return err == nil && reflect.DeepEqual(old, e)
}

// encode returns valid UTF-8 that shares no memory with e, whose strings may
// point into a buffer that the framework reuses.
func encode(e entry) (string, error) {
	if e.Key == nil {
		switch v := e.Value.(type) {
		case string:
			if utf8.ValidString(v) {
				return string(stringForm) + v, nil
			}
		case int:
			return string(intForm) + strconv.Itoa(v), nil
		case bool:
			return string(boolForm) + strconv.FormatBool(v), nil
		}
	}
	var buf bytes.Buffer
	if err := gob.NewEncoder(&buf).Encode(e); err != nil {
		return "", err
	}
	return string(gobForm) + base64.RawStdEncoding.EncodeToString(buf.Bytes()), nil
}

func decode(text string) (e entry, err error) {
	if text == "" {
		return e, errors.New("empty field")
	}
	switch form, body := text[0], text[1:]; form {
	case stringForm:
		e.Value = body
	case intForm:
		e.Value, err = strconv.Atoi(body)
	case boolForm:
		e.Value, err = strconv.ParseBool(body)
	case gobForm:
		err = gob.NewDecoder(base64.NewDecoder(base64.RawStdEncoding, strings.NewReader(body))).Decode(&e)
	default:
		err = errors.New("unknown form")
	}
	return e, err
}

func isValueField(field string) bool { return strings.ContainsAny(field, ":=") }

// deleted reports whether the handler has asked for the session's deletion.
func (w *view) deleted() bool { return w.session.Options != nil && w.session.Options.MaxAge < 0 }
