package formsauth

import (
	"slices"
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
	v := a.decide(access.Subject{Name: t.Name, Roles: t.Roles}, method, path, a.readings.Append(nil, path))
	return v.Allowed, v.String()
}

// decide allows a request only if it allows every name of its path.
func (a *Auth) decide(who access.Subject, method, path string, aliases []string) access.Verdict {
	for _, alias := range aliases {
		if v := a.policy.Decide(who, method, alias); !v.Allowed {
			return v
		}
	}
	return a.policy.Decide(who, method, path)
}

func (u *User) applyRules(r Request, method, path string) answer {
	a := u.state.auth
	u.state.judged.Store(site.Fingerprint(method, path))
	aliases := a.readings.Append(slices.Clip(r.Aliases()), path)
	public := a.decide(access.Subject{}, method, path, aliases).Allowed
	allowed := public
	if u.IsAuthenticated() {
		var room [16]string
		allowed = a.decide(u.state.subject(room[:0]), method, path, aliases).Allowed
	}
	switch {
	case public && allowed:
		return answer{}
	case allowed:
		u.state.guarded.Store(true)
		return answer{}
	case a.site.IsLoginPage(method, path, r.Target(), a.anyCase):
		route := a.routeOf(r)
		if route == site.UnknownRoute && !a.strictLoginPage { // as is usual before routing, and so no mistake yet
			u.state.judged.Store(unroutedLoginPage)
			return answer{}
		}
		if a.isLoginRoute(u.Context(), route) {
			u.state.judged.Store(0) // its handler may serve any file
			return answer{}
		}
	}
	return u.refuse(r, ReasonForbidden)
}

func (a *Auth) routeOf(r Request) site.Route {
	if routed, ok := r.(interface{ Route() string }); ok {
		return a.site.RouteTo(routed.Route())
	}
	return site.UnknownRoute
}

// unroutedLoginPage stands in for a fingerprint, all of which are odd.
const unroutedLoginPage = 2

// reviewRules warns, once the handler has run, if the request turned out to be one
// that the rules refuse. The caller holds s.mu.
func (u *User) reviewRules() {
	s, a, r := u.state, u.state.auth, u.request
	if a.policy == nil {
		return
	}
	switch judged := s.judged.Swap(0); judged { // an outer pass saw another request
	case 0:
	case unroutedLoginPage:
		if route := a.routeOf(r); route == site.CatchAll || route == site.Parameter {
			a.log.Once(u.Context(), warnCatchAll)
		}
	default:
		if method, path := r.Method(), r.Path(); site.Fingerprint(method, path) != judged {
			if allowed, _ := a.Allows(s.copyOfTicket(), method, path); !allowed {
				a.log.Once(u.Context(), warnRewritten)
			}
		}
	}
}
