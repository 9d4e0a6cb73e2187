package formsauth

import (
	"encoding/json"
	"net/http"
	"strings"
)

// An endpoint is a path that the middleware answers itself.
type endpoint string

const (
	noEndpoint      endpoint = ""
	statusEndpoint  endpoint = "status"
	extendEndpoint  endpoint = "extend"
	signOutEndpoint endpoint = "signout"
)

// endpointOf finds an endpoint at the path that the browser asked for, or at
// the one that the router sees.
func (s *site) endpointOf(r Request, path string) endpoint {
	if lastSegment(path) == noEndpoint {
		return noEndpoint
	}
	if e := s.endpointAt(s.public(path, r.Target())); e != noEndpoint {
		return e
	}
	return s.endpointAt("", path)
}

// endpointAt finds an endpoint at prefix+path.
func (s *site) endpointAt(prefix, path string) endpoint {
	e := lastSegment(path)
	if dir, ok := strings.CutPrefix(s.endpoints, prefix); ok && dir == path[:len(path)-len(e)] {
		return e
	}
	return noEndpoint
}

func lastSegment(path string) endpoint {
	switch endpoint(path[strings.LastIndexByte(path, '/')+1:]) {
	case statusEndpoint:
		return statusEndpoint
	case extendEndpoint:
		return extendEndpoint
	case signOutEndpoint:
		return signOutEndpoint
	}
	return noEndpoint
}

func (u *User) serveEndpoint(e endpoint, r Request, method string) *Reply {
	l, ctx := u.login, u.Context()
	allow, allowed := "POST", method == http.MethodPost
	if e == statusEndpoint {
		allow, allowed = "GET, HEAD", method == http.MethodGet || method == http.MethodHead
	}
	if !allowed || e == statusEndpoint {
		l.passive.Store(true)
	}
	if !allowed {
		return textReply(http.StatusMethodNotAllowed, "Use "+allow+".").with("Allow", allow)
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.err
	switch e {
	case extendEndpoint:
		l.queued().due = true
	case signOutEndpoint:
		if err = l.signOut(ctx); err != nil {
			l.auth.log.failed(ctx, "signing out", err)
		}
	}
	if l.settle(ctx) != nil || err != nil {
		return unavailable()
	}

	switch {
	case e == extendEndpoint && !u.IsAuthenticated():
		return challenge(l.statusReply(http.StatusUnauthorized))
	case e == signOutEndpoint && r.Header("HX-Request") != "":
		return l.statusReply(http.StatusOK).with("HX-Redirect", l.auth.site.loginURL)
	case e == signOutEndpoint && !isFromScript(r):
		return redirect(http.StatusSeeOther, l.auth.site.loginURL)
	}
	return l.statusReply(http.StatusOK)
}

// status is what the browser script reads. Times are in Unix milliseconds.
type status struct {
	Authenticated bool   `json:"authenticated"`
	Name          string `json:"name"`
	Now           int64  `json:"now"`
	Expires       int64  `json:"expires"`
	CanExtend     bool   `json:"canExtend"`
	LoginURL      string `json:"loginUrl"`
	Lifetime      int64  `json:"lifetime"`
	Cookie        string `json:"cookie"` // the expiry cookie's name
}

func (l *login) statusReply(code int) *Reply {
	a := l.auth
	s := status{Now: a.now().UnixMilli(), LoginURL: a.site.loginURL, Cookie: a.cookies.expiry}
	if t := l.ticket(); t != nil {
		ends, lifetime, canExtend := t.Expires, t.lifetime(), a.lifetimes.canRenew(t)
		if l.hook != nil {
			switch limit, timeout, sliding := l.hook.Limit(); {
			case limit.IsZero() || limit.After(ends):
			case limit.Equal(ends):
				canExtend = canExtend && sliding
			default:
				ends, lifetime, canExtend = limit, timeout, sliding
			}
		}
		s.Authenticated, s.Name = true, t.Name
		s.Expires, s.Lifetime, s.CanExtend = ends.UnixMilli(), lifetime.Milliseconds(), canExtend
	}
	body, _ := json.Marshal(s) // these types cannot fail
	return newReply(code, "application/json", string(body)+"\n")
}
