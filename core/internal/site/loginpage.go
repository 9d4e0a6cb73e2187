package site

import (
	"strings"

	"github.com/formsauth/formsauth/core/internal/access"
)

// IsLoginPage reports whether a request is for this app's own login page. The
// Host header has no say, since the client chooses it.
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

// LeadsToItself reports whether sending r to the login page would repeat r.
func (s *Site) LeadsToItself(r Request) bool {
	return strings.EqualFold(hostOf(s.LoginOrigin), r.Host()) && s.hasLoginPath(r.Path(), r.Target(), false)
}
