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

// fieldKey reports whether a key can stand in a field's name as it is.
func fieldKey(key any) (name string, ok bool) {
	name, ok = key.(string)
	return name, ok && utf8.ValidString(name)
}

func fieldOf(session string, key, value any) (string, entry) {
	if name, ok := fieldKey(key); ok {
		return session + ":" + name, entry{Value: value}
	}
	return session + "=" + digest(fmt.Sprintf("%T %#v", key, key)), entry{key, value}
}

// spells reports whether text is the short form of value. It allocates nothing,
// because every request that reads a session asks it of each value.
func spells(text string, value any) bool {
	if text == "" {
		return false
	}
	switch form, body := text[0], text[1:]; v := value.(type) {
	case string:
		return form == stringForm && body == v
	case int:
		var room [20]byte
		return form == intForm && body == string(strconv.AppendInt(room[:0], int64(v), 10))
	case bool:
		return form == boolForm && body == strconv.FormatBool(v)
	}
	return false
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
