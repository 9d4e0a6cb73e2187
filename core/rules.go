package formsauth

import (
	"strings"

	"github.com/formsauth/formsauth/core/internal/access"
	"github.com/formsauth/formsauth/core/internal/site"
)

// A Rule allows or denies requests for a path and all below it.
//
// The longest Path that covers a request, by whole segments, decides. The first
// of its rules that matches wins, and if none does the request is refused. A
// rule matches if the method does, and either a user or a role.
//
// Routers and file servers disagree about letter case, escapes and doubled
// slashes, so a request passes only if every reading of its path is allowed. A
// path with a ".." segment could lead anywhere, and must pass at every Path.
type Rule struct {
	Path    string   // such as "/admin": no escapes, no patterns
	Allow   bool     // false denies
	Users   []string // names, "?" for anonymous visitors, "*" for anyone
	Roles   []string
	Methods []string // none means all; GET covers HEAD

	// ASPNET gives the rule the meaning that it has in a web.config: letter case
	// is ignored, GET does not cover HEAD, and a request that matches none of a
	// path's rules goes on to those of its parents, and is allowed in the end.
	// If Config.Rules has both kinds, a request must pass each.
	ASPNET bool

	// Source says where the rule came from, for errors and [Auth.Allows].
	Source string
}

// Allows reports whether Config.Rules let the holder of t (the zero Ticket for
// an anonymous visitor) make a request, and describes what decided. It reads
// only t's name and roles, and knows nothing of an adapter's Require. The path
// is spelled as in a request; a query is ignored.
func (a *Auth) Allows(t Ticket, method, path string) (allowed bool, reason string) {
	path, _, _ = strings.Cut(path, "?")
	switch {
	case a.site.EndpointAt(a.site.Base, path) != site.NoEndpoint:
		return true, "the endpoints are always reachable"
	case a.site.IsLoginPage(method, path, path, a.anyCase):
		return true, "the login page is always reachable"
	case a.policy == nil:
		return true, access.Verdict{Allowed: true}.String()
	}
	v := a.policy.Decide(access.Subject{Name: t.Name, Roles: t.Roles}, method, path)
	return v.Allowed, v.String()
}

// applyRules refuses the request unless every name of its path is allowed.
func (u *User) applyRules(r Request, method, path string) *Reply {
	a, aliases := u.state.auth, r.Aliases()
	allows := func(who access.Subject) bool {
		for _, alias := range aliases {
			if !a.policy.Decide(who, method, alias).Allowed {
				return false
			}
		}
		return a.policy.Decide(who, method, path).Allowed
	}

	public := allows(access.Subject{})
	allowed := public
	if u.IsAuthenticated() {
		var room [16]string
		allowed = allows(u.state.subject(room[:0]))
	}
	switch {
	case public && allowed:
		return nil
	case allowed:
		u.state.guarded.Store(true)
		return nil
	case a.site.IsLoginPage(method, path, r.Target(), a.anyCase):
		return nil
	}
	return u.refuse(r)
}
