// Package ginauth puts formsauth on gin.
//
// Give [Middleware] to the engine's Use before any route is added, guard routes
// and groups with [Require], and call [User] in handlers.
package ginauth

import (
	"cmp"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	formsauth "github.com/formsauth/formsauth/core"
)

// Middleware reads and renews the login, applies the rules and answers the
// endpoints. It panics if auth is nil.
func Middleware(auth *formsauth.Auth) gin.HandlerFunc {
	if auth == nil {
		panic("ginauth: Middleware needs the Auth that formsauth.New returned, not nil")
	}
	return func(c *gin.Context) {
		w := &writer{ResponseWriter: c.Writer}
		defer w.x.End() // if the chain writes nothing, gin goes round c.Writer
		w.x.SetRoute(routeOf(c))
		r, reply := w.x.Begin(auth, c.Writer, c.Request)
		if c.Writer.Written() {
			w.x.Commit() // too late for cookies, and SignIn must say so
		}
		c.Request, c.Writer = r, w // and they stay, for outer middleware that answers
		if !send(c, reply) {
			c.Next()
		}
	}
}

// Require lets a request through if its user has one of the roles, or, given
// none, is signed in. The login page passes too.
func Require(roles ...string) gin.HandlerFunc {
	return guard(formsauth.Requirement{Roles: slices.Clone(roles)})
}

// RequireRecent lets a request through if SignIn or Reauthenticate was called for
// its login within the given time. Otherwise a page is sent to the login page, whose
// query then has reauthenticate=1, and script gets 401. It panics if within is below 100ms.
func RequireRecent(within time.Duration) gin.HandlerFunc {
	return guard(formsauth.Recent(within))
}

func guard(q formsauth.Requirement) gin.HandlerFunc {
	return func(c *gin.Context) {
		if user := User(c); !send(c, q.Check(user, func() string { return routeOf(c) })) {
			formsauth.MarkPrivate(user, c.Writer.Header())
		}
	}
}

// routeOf counts NoRoute's handlers as the catch-all that they are.
func routeOf(c *gin.Context) string { return cmp.Or(c.FullPath(), "/*") }

// User returns the request's user. It is never nil. Code that knows no gin
// finds the same user with [formsauth.FromContext], in c or c.Request.Context().
func User(c *gin.Context) *formsauth.User {
	if c.Request == nil { // as in gin.CreateTestContext
		return formsauth.FromContext(c)
	}
	return formsauth.FromContext(c.Request.Context())
}

// send ends the chain with the reply, and reports whether there was one.
func send(c *gin.Context, reply *formsauth.Reply) bool {
	if reply != nil {
		c.Abort()
		reply.ServeHTTP(c.Writer, c.Request)
	}
	return reply != nil
}
