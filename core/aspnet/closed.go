package aspnet

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/internal/access"
)

// An unsupportedError tells of something that ASP.NET runs and this package
// cannot follow. It closes its path, even if that is the whole site.
type unsupportedError struct{ error }

func (e unsupportedError) Unwrap() error { return e.error }

// A skippedDenyError tells of a <deny> that matches no request. What its author
// meant to guard is unknown, so the whole file is in doubt.
type skippedDenyError struct{ error }

func (e skippedDenyError) Unwrap() error { return e.error }

// A closure is a path that nobody may visit, since its rules are unknown.
type closure struct {
	key  string // see pathKey
	rule formsauth.Rule
}

// pathKey is such that one path's key begins with that of each path above it.
func pathKey(path string) string { return strings.ToLower(strings.ToUpper(path)) + "/" }

// closePath denies everyone a path and all below it, and makes a warning of the
// cause. It returns the cause if no rule can stand for the path, or if the site
// as a whole is over a limit.
func (l *loader) closePath(path string, cause error) error {
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		if !isPlainPath(segment) {
			segments[i] = url.PathEscape(segment)
		}
	}
	rule := formsauth.Rule{Path: cmp.Or(l.appPath+strings.Join(segments, "/"), "/"), Users: []string{"*"}, ASPNET: true, Source: "closed: see the warnings"}
	if at := new(locatedError); errors.As(cause, &at) {
		rule.Source = "closed by " + at.source()
	}
	if l.bytes > maxTotalSize || l.rules > maxRules || l.folders > maxFolders || new(access.Policy).Add(access.Rule(rule)) != nil {
		return cause
	}
	if !l.isClosed(pathKey(path)) {
		l.closures = append(l.closures, closure{pathKey(path), rule})
	}
	l.warnings = append(l.warnings, fmt.Sprintf("%v (%s is closed to everyone in the Go app)", cause, quote(cmp.Or(l.appPath+path, "/"))))
	return nil
}

func (l *loader) isClosed(key string) bool {
	return slices.ContainsFunc(l.closures, func(c closure) bool { return strings.HasPrefix(key, c.key) })
}
