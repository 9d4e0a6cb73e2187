package formsauth

import (
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
)

var errLoginLoop = errors.New("formsauth: the login page would redirect to itself: make Config.LoginURL a path, or set Config.BaseURL to this app's origin")

// Guard is the heart of an adapter's Require. It returns nil if u is signed in
// and has one of the roles, or if none is given, and else the reply to send.
// The login page always passes. Apps call Require, and never Guard.
func Guard(u *User, roles ...string) *Reply {
	l := u.login
	if l == nil {
		slog.Error(errNoMiddleware.Error())
		return textReply(http.StatusInternalServerError, errNoMiddleware.Error())
	}
	if u.IsAuthenticated() && (len(roles) == 0 || l.hasAny(roles...)) {
		l.guarded.Store(true)
		return nil
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	r := u.request
	if r == nil {
		return textReply(http.StatusForbidden, "The request has ended.")
	}
	if l.auth.site.isLoginPage(r.Method(), r.Path(), r.Target(), false) {
		return nil
	}
	return u.refuse(r)
}

// refuse answers a request that may not have what it asks for, in the way that
// its sender can act on.
func (u *User) refuse(r Request) *Reply {
	s := &u.login.auth.site
	switch {
	case u.Err() != nil:
		return unavailable()
	case u.IsAuthenticated():
		return textReply(http.StatusForbidden, "You are signed in, but may not see this.")
	case r.Header("HX-Request") != "":
		return challenge(textReply(http.StatusUnauthorized, "Sign in first.")).with("HX-Redirect", s.loginURLFor(r, s.htmxPage(r)))
	case isFromScript(r):
		return challenge(textReply(http.StatusUnauthorized, "Sign in first."))
	case strings.EqualFold(hostOf(s.loginOrigin), r.Host()) && s.hasLoginPath(r.Path(), r.Target(), false):
		u.login.auth.log.failed(u.Context(), "set-up mistake", errLoginLoop)
		return textReply(http.StatusInternalServerError, errLoginLoop.Error())
	}
	return redirect(http.StatusFound, s.loginURLFor(r, s.page(r)))
}

// page is the path and query that the browser asked for.
func (s *site) page(r Request) string {
	prefix, _ := s.public(r.Path(), r.Target())
	return prefix + originForm(r.Target())
}

// htmxPage is the page to come back to, which is not the fragment's URL.
func (s *site) htmxPage(r Request) string {
	if r.Header("HX-Boosted") == "true" && r.Method() == http.MethodGet {
		return s.page(r) // a link to a whole page
	}
	current, err := url.Parse(r.Header("HX-Current-URL"))
	if err != nil || current.Host == "" {
		return ""
	}
	return current.RequestURI()
}

// isFromScript reports whether a request shows that no page would come of it.
func isFromScript(r Request) bool {
	if mode := r.Header("Sec-Fetch-Mode"); mode != "" {
		return mode != "navigate"
	}
	// Android's web views put the app's name in X-Requested-With when they
	// navigate, and some clients offer h2c with any request.
	requestedWith, upgrade := r.Header("X-Requested-With"), r.Header("Upgrade")
	if requestedWith != "" && !strings.Contains(requestedWith, ".") || upgrade != "" && !strings.EqualFold(upgrade, "h2c") {
		return true
	}
	accept := strings.ToLower(r.Header("Accept"))
	return !strings.HasPrefix(accept, "text/html") &&
		(strings.Contains(accept, "json") || strings.Contains(accept, "text/event-stream"))
}
