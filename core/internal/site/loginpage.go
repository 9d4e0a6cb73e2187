package site

import (
	"net/url"
	"strings"

	"github.com/formsauth/formsauth/core/internal/access"
)

// IsLoginPage reports whether a request has the address of this app's own login
// page. The Host header has no say, since the client chooses it.
func (s *Site) IsLoginPage(method, path, target string, anyCase bool) bool {
	return s.LoginOrigin == "" && (method == "GET" || method == "HEAD" || method == "POST") &&
		s.hasLoginPath(path, target, anyCase)
}

func (s *Site) hasLoginPath(path, target string, anyCase bool) bool {
	if len(path) > len(s.LoginPath) {
		return false
	}
	prefix, rest := s.public(path, target)
	want, ok := strings.CutPrefix(s.LoginPath, prefix)
	return ok && (rest == want || anyCase && access.EqualFold(rest, want))
}

// A Route says what kind of route a router has matched for the login page's path.
type Route uint8

// The kinds of Route.
const (
	UnknownRoute Route = iota // routing is still to come, or the router does not tell
	OwnRoute                  // it names the page, as "/login" and "/:lang/login" do
	CatchAll                  // it takes any number of segments
	Parameter                 // it ends in one that takes any one segment
)

// RouteTo judges a pattern, in the syntax of any of the usual routers, that has
// matched the login page's path.
func (s *Site) RouteTo(pattern string) Route {
	start := strings.IndexByte(pattern, '/') // a method and a host may come first
	if start < 0 {
		return UnknownRoute
	}
	pattern = pattern[start:]
	route, page := segments(strings.TrimSuffix(pattern, "{$}")), segments(s.LoginPath)
	last, name := route[len(route)-1], page[len(page)-1]
	plain, _ := url.PathUnescape(name)
	names := func(segment string) bool {
		return strings.EqualFold(segment, name) || segment != "" && strings.EqualFold(segment, plain)
	}
	switch {
	case names(last), len(route) > len(page) && names(route[len(page)-1]): // what follows has matched nothing
		return OwnRoute
	case strings.HasSuffix(last, "...}"), !strings.ContainsAny(last, ":{"):
		return CatchAll
	case strings.HasSuffix(pattern, "/") && len(route) < len(page):
		return CatchAll // one of ServeMux's subtrees, such as "/{lang}/"
	}
	return Parameter
}

func segments(path string) []string { return strings.Split(strings.Trim(path, "/"), "/") }

// A Loop says why sending a request to the login page would bring it back.
type Loop uint8

// The kinds of Loop.
const (
	NoLoop   Loop = iota
	Absolute      // the page is this app's, but only the Host header says so
	Guarded       // the page's path leads to a guarded route that is not the page
	Moved         // something redirects from the page to a guarded path
	Slash         // the path is the page's but for a slash, so it may have been moved
)

// LoopOf examines a refused request for a page.
func (s *Site) LoopOf(r Request) Loop {
	method, path, target := r.Method(), r.Path(), r.Target()
	if strings.EqualFold(hostOf(s.LoginOrigin), r.Host()) && s.hasLoginPath(path, target, false) {
		return Absolute
	}
	if s.LoginOrigin != "" || method != "GET" && method != "HEAD" {
		return NoLoop
	}
	prefix, rest := s.public(path, target)
	back, query, _ := strings.Cut(returnURLIn(target), "?")
	switch {
	case s.hasLoginPath(path, target, false):
		return Guarded
	case back == prefix+rest && returnURLIn("?"+query) != "": // it has been round twice
		return Moved
	case strings.TrimSuffix(prefix+rest, "/") == strings.TrimSuffix(s.LoginPath, "/"):
		return Slash
	}
	return NoLoop
}
