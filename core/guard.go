package formsauth

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/native"
	"github.com/formsauth/formsauth/core/internal/renewal"
	"github.com/formsauth/formsauth/core/internal/site"
)

// A Requirement is for writers of adapters: it is what their Require asks of a
// request. Apps call Require.
type Requirement struct {
	Roles []string // any one of them; with none, to be signed in

	within time.Duration
}

// Recent is for writers of adapters: it is what their RequireRecent asks. It
// panics if within is so short that it must lack its unit.
func Recent(within time.Duration) Requirement {
	if within < renewal.Shortest {
		panic(fmt.Sprintf("formsauth: RequireRecent was given %v: give at least %v, with its unit, as in 5*time.Minute", within, renewal.Shortest))
	}
	return Requirement{within: within}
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
	why := ReasonForbidden
	switch {
	case q.within != 0 && s.auth.limited:
		s.auth.log.Once(u.Context(), warnNoSignInTime)
		return textReply(http.StatusInternalServerError, "formsauth: "+warnNoSignInTime)
	case !u.IsAuthenticated() || len(q.Roles) > 0 && !s.hasAny(q.Roles...):
		s.auth.warnOfLists(u.Context(), q.Roles)
	case q.within != 0 && !s.auth.isRecent(s.ticket(), q.within):
		why = ReasonNotRecent
	default:
		s.guarded.Store(true)
		return nil
	}
	return u.deliver(q.refuse(u, route, why))
}

// refuse spares only the login page.
func (q Requirement) refuse(u *User, route func() string, why Reason) answer {
	s := u.state
	s.mu.Lock()
	defer s.mu.Unlock()
	r := u.request
	if r == nil {
		return answer{Reply: textReply(http.StatusForbidden, "The request has ended.")}
	}
	if s.auth.site.IsLoginPage(r.Method(), r.Path(), r.Target(), false) {
		kind := site.UnknownRoute
		if route != nil {
			kind = s.auth.site.RouteTo(route())
		}
		if (q.within == 0 || kind != site.CatchAll) && s.auth.isLoginRoute(u.Context(), kind) {
			return answer{}
		}
	}
	return u.refuse(r, why)
}

// isRecent reports whether t's credentials were checked within a time. Any codec but
// the native one may migrate tickets, whose SignedIn is only their last renewal.
func (a *Auth) isRecent(t *Ticket, within time.Duration) bool {
	return t != nil && a.now().Sub(t.SignedIn) <= within && (a.native != nil || native.IsNewID(t.ID))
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
		u.state.mark.AddTo(h)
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

// markBounce looks at the login page's response to a user whom RequireRecent has sent
// there. Many such pages redirect whoever is signed in. If this one sends them straight
// back, the URL is marked, so that the guard sees the loop and ends it.
func (u *User) markBounce(ctx context.Context, h Header) {
	s := u.state
	if !s.outgoing.askedAgain || s.settled || s.outgoing.Did >= cookie.SignedIn {
		return
	}
	switch to := h.Get("Location"); to {
	case s.auth.site.ReturnURL(u.request.Target(), 0):
		h.Set("Location", site.Again(to))
	case s.auth.site.DefaultURL:
		s.auth.log.Once(ctx, warnBounce)
	}
}
