package formsauth

import (
	"net/http"

	"github.com/formsauth/formsauth/core/internal/site"
)

// refuse answers a request that may not have what it asks for, in the way that
// its sender can act on.
func (u *User) refuse(r Request) *Reply {
	a := u.state.auth
	switch {
	case u.Err() != nil:
		return unavailable()
	case u.IsAuthenticated():
		return textReply(http.StatusForbidden, "You are signed in, but may not see this.")
	case r.Header("HX-Request") != "":
		return challenge(textReply(http.StatusUnauthorized, "Sign in first.")).with("HX-Redirect", a.site.LoginURLFor(r))
	case site.IsFromScript(r):
		return challenge(textReply(http.StatusUnauthorized, "Sign in first."))
	}
	if loop := a.site.LoopOf(r); loop != site.NoLoop {
		if a.log.Once(u.Context(), loopWarnings[loop]); loop != site.Slash {
			return textReply(http.StatusInternalServerError, "formsauth: "+loopWarnings[loop])
		}
	}
	return redirect(site.RedirectStatus(r), a.site.LoginURLFor(r))
}
