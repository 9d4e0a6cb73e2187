package formsauth

import (
	"maps"
	"net/http"
	"slices"

	"github.com/formsauth/formsauth/core/internal/caching"
	"github.com/formsauth/formsauth/core/internal/site"
)

// A Refusal tells Config.OnRefusal why a request is refused.
type Refusal struct {
	Reason Reason

	// Script is true if no page would come of the reply: fetch, htmx or an API
	// client has asked.
	Script bool
}

// A Reason says why a [Refusal] or an [Event] came about.
type Reason string

// The reasons for a [Refusal], each with the reply's own status.
const (
	ReasonAnonymous   Reason = "anonymous"    // a redirect to the login page, or 401 for script
	ReasonForbidden   Reason = "forbidden"    // 403
	ReasonNotRecent   Reason = "not recent"   // as for anonymous, or 403 if the login page sends the user straight back
	ReasonCrossOrigin Reason = "cross-origin" // 403
	ReasonUnavailable Reason = "unavailable"  // 503: a store is down
)

// An answer is a reply that the app has yet to see. Only a refusal has a Reason.
type answer struct {
	*Reply
	Refusal
}

func refusal(r Request, why Reason, reply *Reply) answer {
	return answer{reply, Refusal{why, r.Header("HX-Request") != "" || site.IsFromScript(r)}}
}

// refuse answers a request that may not have what it asks for, in the way that its
// sender can act on. A signed-in user is refused for the given reason.
func (u *User) refuse(r Request, why Reason) answer {
	a, text := u.state.auth, "Sign in first."
	switch {
	case u.Err() != nil:
		return refusal(r, ReasonUnavailable, unavailable())
	case !u.IsAuthenticated():
		why = ReasonAnonymous
	case why == ReasonForbidden:
		return refusal(r, why, textReply(http.StatusForbidden, "You are signed in, but may not see this."))
	default:
		text = "Sign in again first."
	}

	to := a.site.LoginURLFor(r)
	if why == ReasonNotRecent {
		to = site.Again(to)
	}
	switch {
	case r.Header("HX-Request") != "":
		return refusal(r, why, challenge(textReply(http.StatusUnauthorized, text)).with("HX-Redirect", to))
	case site.IsFromScript(r):
		return refusal(r, why, challenge(textReply(http.StatusUnauthorized, text)))
	}
	if loop := a.site.LoopOf(r); loop != site.NoLoop {
		if a.log.Once(u.Context(), loopWarnings[loop]); loop != site.Slash {
			return answer{Reply: textReply(http.StatusInternalServerError, "formsauth: "+loopWarnings[loop])}
		}
	}
	if why == ReasonNotRecent && r.Method() == http.MethodGet && site.HasAgain(r.Target()) {
		a.log.Once(u.Context(), warnBounce)
		return refusal(r, why, textReply(http.StatusForbidden, "Sign out and in again to see this."))
	}
	return refusal(r, why, redirect(site.RedirectStatus(r), to))
}

// deliver shows a refusal to the app's hooks. The caller holds no lock.
func (u *User) deliver(given answer) *Reply {
	if given.Reason == "" {
		return given.Reply
	}
	u.state.report(u.Context(), EventRefusal, given.Reason, nil)
	hook := u.state.auth.onRefusal
	if hook == nil {
		return given.Reply
	}
	status := given.Status
	hook(u.Context(), given.Refusal, given.Reply)

	// A proxy that asks on another server's behalf takes 2xx for a pass, and after
	// a 304 the browser shows the page that it has.
	reply := &Reply{Status: given.Status, Body: given.Body, Header: map[string]string{}}
	if reply.Status < 300 || reply.Status == http.StatusNotModified || reply.Status > 599 {
		reply.Status = status
	}
	for _, name := range slices.Sorted(maps.Keys(given.Header)) { // so the hook's "content-type" comes after ours
		if canonical := http.CanonicalHeaderKey(name); !slices.Contains(caching.Overruling[:], canonical) {
			reply.Header[canonical] = given.Header[name]
		}
	}
	return reply.with("Cache-Control", "no-store")
}
