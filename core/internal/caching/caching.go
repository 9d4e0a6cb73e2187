// Package caching keeps logins and guarded pages out of shared caches.
package caching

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

// DefaultToPrivate marks a response private, unless its handler has had a say.
func DefaultToPrivate(h Header) {
	if h.Get(control) == "" {
		h.Set(control, private)
	}
}
