// Package fastheader is for writers of adapters on fasthttp, such as fiber's. It
// makes fasthttp's headers a [formsauth.Header], without importing fasthttp.
package fastheader

import (
	"slices"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
)

// Raw is a *fasthttp.RequestHeader or a *fasthttp.ResponseHeader.
type Raw interface {
	Peek(name string) []byte
	PeekAll(name string) [][]byte
	PeekKeys() [][]byte
	Add(name, value string)
	Set(name, value string)
	Del(name string)
}

// A Header ignores the letter case of names, and returns copies of values.
type Header struct {
	Raw Raw

	// Unnormalized says that the server keeps names as they were spelled.
	Unnormalized bool
}

var _ formsauth.Header = (*Header)(nil)

// Get returns the first value of a header.
func (h *Header) Get(name string) string {
	if !h.Unnormalized {
		return string(h.Raw.Peek(name))
	}
	if values := h.Values(name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// Values returns every value of a header. fasthttp joins those of Set-Cookie.
func (h *Header) Values(name string) (values []string) {
	for _, spelling := range append(h.otherSpellings(name), name) {
		for _, value := range h.Raw.PeekAll(spelling) {
			values = append(values, string(value))
		}
	}
	return values
}

// Count returns how many of a header's lines are value, and how many it has.
// Unlike Values, it copies none.
func (h *Header) Count(name, value string) (matching, all int) {
	count := func(spelling string) {
		for _, line := range h.Raw.PeekAll(spelling) {
			if all++; string(line) == value {
				matching++
			}
		}
	}
	if count(name); h.Unnormalized {
		for _, spelling := range h.otherSpellings(name) {
			count(spelling)
		}
	}
	return matching, all
}

// Add appends a line. Unlike fasthttp's SetCookie, it replaces no cookie.
func (h *Header) Add(name, value string) { h.Raw.Add(name, value) }

// Set replaces every line of a header. fasthttp's own replaces only the first.
func (h *Header) Set(name, value string) {
	h.Del(name)
	h.Raw.Set(name, value)
}

// Del removes every line of a header.
func (h *Header) Del(name string) {
	for _, spelling := range h.otherSpellings(name) {
		h.Raw.Del(spelling)
	}
	h.Raw.Del(name)
}

func (h *Header) otherSpellings(name string) (names []string) {
	if h.Unnormalized {
		for _, key := range h.Raw.PeekKeys() {
			if key := string(key); key != name && strings.EqualFold(key, name) && !slices.Contains(names, key) {
				names = append(names, key)
			}
		}
	}
	return names
}
