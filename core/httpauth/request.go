package httpauth

import (
	"cmp"
	"net/http"
)

// request is the core's view of an [http.Request].
type request struct {
	r      *http.Request
	router http.Handler // what the request goes to next, if that is known
	route  string       // what a framework's router has matched
}

func (v *request) Method() string            { return v.r.Method }
func (v *request) Host() string              { return v.r.Host }
func (v *request) TLS() bool                 { return v.r.TLS != nil }
func (v *request) Header(name string) string { return v.r.Header.Get(name) }
func (v *request) Cookies() []string         { return v.r.Header["Cookie"] }

func (v *request) Target() string {
	if v.r.RequestURI == "" { // not from a server: a test made it
		return v.r.URL.RequestURI()
	}
	return v.r.RequestURI
}

// Path prefers RawPath, which is the client's own spelling, whether or not
// net/url finds it fit: echo routes on it either way.
func (v *request) Path() string {
	if v.r.URL.RawPath != "" {
		return v.r.URL.RawPath
	}
	return v.r.URL.EscapedPath()
}

// Aliases covers an earlier handler that rewrote Path and left RawPath alone.
func (v *request) Aliases() []string {
	if u := v.r.URL; u.RawPath != "" && u.RawPath != u.EscapedPath() {
		return []string{u.EscapedPath()}
	}
	return nil
}

// Route is the optional method of [formsauth.Request].
func (v *request) Route() string { return cmp.Or(v.route, routeOf(v.r, v.router)) }

// routeOf returns the pattern that r has matched, or that it will match in next.
func routeOf(r *http.Request, next http.Handler) string {
	if mux, ok := next.(*http.ServeMux); ok {
		_, pattern := mux.Handler(r)
		return pattern
	}
	return r.Pattern
}
