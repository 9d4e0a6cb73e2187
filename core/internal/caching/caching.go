// Package caching keeps logins and guarded pages out of shared caches.
package caching

import "slices"

// A Header is a response's headers.
type Header interface {
	Get(name string) string
	Values(name string) []string
	Add(name, value string)
	Set(name, value string)
	Del(name string)
}

const (
	control = "Cache-Control"
	private = "private, no-cache"
)

// Overruling lists the headers that some shared cache obeys before Cache-Control.
var Overruling = [...]string{"Expires", "Surrogate-Control", "Cdn-Cache-Control", "Cloudflare-Cdn-Cache-Control", "X-Accel-Expires"}

// Forbid keeps a response out of every cache, whatever its handler said.
func Forbid(h Header) {
	h.Set(control, "no-store")
	for _, name := range Overruling {
		h.Del(name)
	}
}

// A buffered header is fasthttp's, whose Values allocates.
type buffered interface{ HasOnly(name, value string) bool }

func isMarkedOnly(h Header) bool {
	if b, ok := h.(buffered); ok {
		return b.HasOnly(control, private)
	}
	values := h.Values(control)
	return len(values) == 1 && values[0] == private
}

// MarkPrivate adds a line that says so, beside any other.
func MarkPrivate(h Header) {
	if !isMarkedOnly(h) && !slices.Contains(h.Values(control), private) {
		h.Add(control, private)
	}
}

// DefaultToPrivate leaves the mark as the only line, unless the handler has set
// its own. Then it leaves those.
func DefaultToPrivate(h Header) {
	if isMarkedOnly(h) {
		return
	}
	own := slices.DeleteFunc(slices.Clone(h.Values(control)), func(line string) bool { return line == private || line == "" })
	if len(own) == 0 {
		h.Set(control, private)
		return
	}
	h.Del(control)
	for _, line := range own {
		h.Add(control, line)
	}
}

// WasStored reports that fiber's cache has stored the response. On version 2 it
// does that whatever the headers say.
func WasStored(h Header) bool {
	b, ok := h.(buffered)
	return ok && b.HasOnly("X-Cache", "miss")
}
