package site

import (
	"cmp"
	"hash/maphash"
	"net/url"
	"strings"
)

// Readings says what else a path may mean to the app's router.
type Readings struct {
	Prefix     string // that the router may see and the rules lack; unescaped
	Extensions bool   // the router may ignore one
}

// Append appends the other paths under which the app may serve path.
func (r Readings) Append(paths []string, path string) []string {
	if r.Prefix == "" && !r.Extensions {
		return paths
	}
	if plain, err := url.PathUnescape(path); err == nil {
		path = plain
	}
	if rest, ok := cutDir(path, r.Prefix); ok {
		paths = r.appendStems(append(paths, rest), rest)
	}
	return r.appendStems(paths, path)
}

func (r Readings) appendStems(paths []string, path string) []string {
	path = strings.TrimRight(path, "/")
	name := strings.LastIndexByte(path, '/') + 1
	if first := strings.IndexByte(path[name:], '.'); r.Extensions && first >= 0 {
		return append(paths, path[:name+first], path[:strings.LastIndexByte(path, '.')])
	}
	return paths
}

// cutDir returns what follows dir in path, in any letter case.
func cutDir(path, dir string) (rest string, ok bool) {
	if dir == "" || !hasPrefixFold(path, dir) || !Within("", path[len(dir):]) {
		return "", false
	}
	return cmp.Or(path[len(dir):], "/"), true
}

// KeepsBase reports whether the router sees the prefix that a proxy should strip.
func (s *Site) KeepsBase(r Request, path string) bool {
	if s.Base == "" || !Within(s.Base, path) {
		return false
	}
	prefix, _ := s.public(path, r.Target())
	return prefix != ""
}

var seed = maphash.MakeSeed()

// Fingerprint tells later whether a request was rewritten, without keeping strings
// whose memory a framework may reuse. It is always odd.
func Fingerprint(method, path string) uint32 {
	return uint32(maphash.String(seed, method)^maphash.String(seed, path)) | 1
}
