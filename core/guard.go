package formsauth

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/formsauth/formsauth/core/internal/caching"
	"github.com/formsauth/formsauth/core/internal/site"
)

// A Requirement is for writers of adapters: it is what their Require asks of a
// request. Apps call Require.
type Requirement struct {
	Roles []string // any one of them; with none, to be signed in
}

// Check returns nil if u may pass, and else the reply to send. After nil, the
// adapter calls [MarkPrivate].
//
// The login page passes, and route helps to tell it. It returns the pattern that
// the router has matched, such as "/:lang/login", or "" if that is not known. It
// is called for no other path, and may be nil.
func (q Requirement) Check(u *User, route func() string) *Reply {
	s := u.state
	if s == nil {
		slog.Error(errNoMiddleware.Error())
		return textReply(http.StatusInternalServerError, errNoMiddleware.Error())
	}
	if u.IsAuthenticated() && (len(q.Roles) == 0 || s.hasAny(q.Roles...)) {
		s.guarded.Store(true)
		return nil
	}
	s.auth.warnOfLists(u.Context(), q.Roles)

	s.mu.Lock()
	defer s.mu.Unlock()
	r := u.request
	if r == nil {
		return textReply(http.StatusForbidden, "The request has ended.")
	}
	if s.auth.site.IsLoginPage(r.Method(), r.Path(), r.Target(), false) {
		var pattern string
		if route != nil {
			pattern = route()
		}
		if s.auth.isLoginRoute(u.Context(), s.auth.site.RouteTo(pattern)) {
			return nil
		}
	}
	return u.refuse(r)
}

// Guard is for writers of adapters: it is [Requirement.Check] for a framework
// that does not tell its routes.
func Guard(u *User, roles ...string) *Reply { return Requirement{Roles: roles}.Check(u, nil) }

// MarkPrivate is for writers of adapters. If a rule or Require has guarded u's
// request, it marks the response private now, so that a cache further in or out
// does not store it. [Exchange.Commit] takes the mark away again if the handler
// has set a Cache-Control of its own.
func MarkPrivate(u *User, h Header) {
	if u.state != nil && u.state.guarded.Load() {
		caching.MarkPrivate(h)
	}
}

// isLoginRoute reports whether a route that has matched the login page's path
// counts as that page, and so passes every guard.
func (a *Auth) isLoginRoute(ctx context.Context, route site.Route) bool {
	switch {
	case route == site.OwnRoute:
		return true
	case route == site.Parameter || a.strictLoginPage:
		return false
	}
	a.log.Once(ctx, warnCatchAll)
	return true
}
