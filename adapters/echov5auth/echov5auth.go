// Package echov5auth puts formsauth on echo v5. Module echoauth is for v4.
//
// Give [Middleware] to the app's Use, guard routes and groups with [Require],
// and call [User] in handlers.
package echov5auth

import (
	"slices"
	"time"

	"github.com/labstack/echo/v5"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// Middleware reads and renews the login, applies the rules and answers the
// endpoints. It panics if auth is nil.
func Middleware(auth *formsauth.Auth) echo.MiddlewareFunc {
	if auth == nil {
		panic("echov5auth: Middleware needs the Auth that formsauth.New returned, not nil")
	}
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c *echo.Context) error {
			// Going under echo's own Response keeps c.Response() what handlers
			// assert it to be, and sees whatever writes through it.
			response, err := echo.UnwrapResponse(c.Response())
			if err != nil { // an earlier middleware has hidden it
				response = echo.NewResponse(c.Response(), c.Logger())
				c.SetResponse(response)
			}
			x := new(httpauth.Exchange)
			defer x.End()
			x.SetRoute(c.Path())
			r, reply := x.Begin(auth, response.ResponseWriter, c.Request())
			if response.Committed {
				x.Commit() // too late for cookies, and SignIn must say so
			}
			response.ResponseWriter = x // and stays, for the error handler
			c.SetRequest(r)
			return sendOr(next, c, reply)
		}
	}
}

// Require lets a request through if its user has one of the roles, or, given
// none, is signed in. The login page passes too.
func Require(roles ...string) echo.MiddlewareFunc {
	return guard(formsauth.Requirement{Roles: slices.Clone(roles)})
}

// RequireRecent lets a request through if SignIn or Reauthenticate was called for
// its login within the given time. Otherwise a page is sent to the login page, whose
// query then has reauthenticate=1, and script gets 401. It panics if within is below 100ms.
func RequireRecent(within time.Duration) echo.MiddlewareFunc {
	return guard(formsauth.Recent(within))
}

func guard(q formsauth.Requirement) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c *echo.Context) error {
			user := User(c)
			reply := q.Check(user, func() string { return c.Path() })
			if reply == nil {
				formsauth.MarkPrivate(user, c.Response().Header())
			}
			return sendOr(next, c, reply)
		}
	}
}

// User returns the request's user. It is never nil. Code that knows no echo
// finds the same user with [formsauth.FromContext] in c.Request().Context().
func User(c *echo.Context) *formsauth.User { return httpauth.User(c.Request()) }

func sendOr(next echo.HandlerFunc, c *echo.Context, reply *formsauth.Reply) error {
	if reply == nil {
		return next(c)
	}
	reply.ServeHTTP(c.Response(), c.Request())
	return nil
}
