package formsauth

import (
	"errors"
	"log/slog"
	"net/http"

	"github.com/formsauth/formsauth/core/internal/site"
)

var errLoginLoop = errors.New("formsauth: the login page would redirect to itself: make Config.LoginURL a path, or set Config.BaseURL to this app's origin")

// Guard is the heart of an adapter's Require. It returns nil if u is signed in
// and has one of the roles, or if none is given, and else the reply to send.
// The login page always passes. Apps call Require, and never Guard.
func Guard(u *User, roles ...string) *Reply {
	s := u.state
	if s == nil {
		slog.Error(errNoMiddleware.Error())
		return textReply(http.StatusInternalServerError, errNoMiddleware.Error())
	}
	if u.IsAuthenticated() && (len(roles) == 0 || s.hasAny(roles...)) {
		s.guarded.Store(true)
		return nil
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	r := u.request
	if r == nil {
		return textReply(http.StatusForbidden, "The request has ended.")
	}
	if s.auth.site.IsLoginPage(r.Method(), r.Path(), r.Target(), false) {
		return nil
	}
	return u.refuse(r)
}

// refuse answers a request that may not have what it asks for, in the way that
// its sender can act on.
func (u *User) refuse(r Request) *Reply {
	addresses := &u.state.auth.site
	switch {
	case u.Err() != nil:
		return unavailable()
	case u.IsAuthenticated():
		return textReply(http.StatusForbidden, "You are signed in, but may not see this.")
	case r.Header("HX-Request") != "":
		return challenge(textReply(http.StatusUnauthorized, "Sign in first.")).with("HX-Redirect", addresses.LoginURLFor(r))
	case site.IsFromScript(r):
		return challenge(textReply(http.StatusUnauthorized, "Sign in first."))
	case addresses.LeadsToItself(r):
		u.state.auth.log.Failed(u.Context(), "set-up mistake", errLoginLoop)
		return textReply(http.StatusInternalServerError, errLoginLoop.Error())
	}
	return redirect(http.StatusFound, addresses.LoginURLFor(r))
}
