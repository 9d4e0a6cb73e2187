// Package httpauth puts formsauth on net/http, and so on any router that takes
// its middleware, such as chi and gorilla/mux.
//
// Wrap the whole router in [Middleware], guard routes with [Require], and call
// [User] in handlers.
package httpauth

import (
	"net/http"
	"slices"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// Middleware reads and renews the login, applies the rules and answers the
// endpoints. It panics if auth is nil.
func Middleware(auth *formsauth.Auth) func(http.Handler) http.Handler {
	if auth == nil {
		panic("httpauth: Middleware needs the Auth that formsauth.New returned, not nil")
	}
	return func(next http.Handler) http.Handler {
		mux, _ := next.(*http.ServeMux)
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			x := &Exchange{mux: mux}
			defer x.End()
			if r, reply := x.Begin(auth, w, r); reply != nil {
				reply.ServeHTTP(x, r)
			} else {
				next.ServeHTTP(x, r)
			}
		})
	}
}

// Require lets a request through if its user has one of the roles, or, given
// none, is signed in. The login page passes too.
func Require(roles ...string) func(http.Handler) http.Handler {
	return guard(formsauth.Requirement{Roles: slices.Clone(roles)})
}

// RequireRecent lets a request through if SignIn or Reauthenticate was called for
// its login within the given time. Otherwise a page is sent to the login page, whose
// query then has reauthenticate=1, and script gets 401. It panics if within is below 100ms.
func RequireRecent(within time.Duration) func(http.Handler) http.Handler {
	return guard(formsauth.Recent(within))
}

func guard(q formsauth.Requirement) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		mux, _ := next.(*http.ServeMux)
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			user := User(r)
			if reply := q.Check(user, func() string { return routeOf(r, mux) }); reply != nil {
				reply.ServeHTTP(w, r)
				return
			}
			formsauth.MarkPrivate(user, w.Header())
			next.ServeHTTP(w, r)
		})
	}
}

// User returns the request's user. It is never nil.
func User(r *http.Request) *formsauth.User { return formsauth.FromContext(r.Context()) }
