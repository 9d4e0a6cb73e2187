// Package fiberauth puts formsauth on fiber v2. Module fiberv3auth is for v3.
//
// Give [Middleware] to the app's Use before any route. Guard routes and groups
// with [Require], and call [User] in handlers. fiber's cache middleware comes
// after it, and needs [SkipCache].
// With encryptcookie, list formsauth's ticket, expiry and pending cookies in Except.
//
// The app's ErrorHandler runs after the cookies and "Cache-Control: no-store"
// have been set, and must not replace that header.
package fiberauth

import (
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/fastheader"
)

// Middleware reads and renews the login, applies the rules and answers the
// endpoints. It panics if auth is nil.
func Middleware(auth *formsauth.Auth) fiber.Handler {
	if auth == nil {
		panic("fiberauth: Middleware needs the Auth that formsauth.New returned, not nil")
	}
	mounts := new(mounts)
	return func(c *fiber.Ctx) error {
		x := &exchange{c: c, mounts: mounts}
		x.response = fastheader.Header{Raw: &c.Response().Header, Unnormalized: c.App().Server().DisableHeaderNamesNormalizing}
		defer x.end()
		reply := x.core.Begin(x.context(), auth, x)
		c.SetUserContext(x.core.User().Context())
		c.Locals((*formsauth.User)(nil), x.core.User())
		c.Context().SetUserValue(exchangeKey{}, x)
		if reply != nil {
			return send(c, reply)
		}
		x.cameSignedIn = x.core.User().IsAuthenticated()
		formsauth.MarkPrivate(x.core.User(), &x.response)
		return c.Next()
	}
}

// Require lets a request through if its user has one of the roles, or, given
// none, is signed in. The login page passes too.
func Require(roles ...string) fiber.Handler {
	return guard(formsauth.Requirement{Roles: slices.Clone(roles)})
}

// RequireRecent lets a request through if SignIn or Reauthenticate was called for
// its login within the given time. Otherwise a page is sent to the login page, whose
// query then has reauthenticate=1, and script gets 401. It panics if within is below 100ms.
func RequireRecent(within time.Duration) fiber.Handler {
	return guard(formsauth.Recent(within))
}

func guard(q formsauth.Requirement) fiber.Handler {
	return func(c *fiber.Ctx) error {
		user := User(c)
		if reply := q.Check(user, func() string { return routeOf(c) }); reply != nil {
			return send(c, reply)
		}
		x, ok := c.Context().UserValue(exchangeKey{}).(*exchange)
		if !ok { // the user is a test's, or an outer app's
			return c.Next()
		}
		formsauth.MarkPrivate(user, &x.response)
		err := c.Next()
		formsauth.MarkPrivate(user, &x.response) // the handler may have replaced the header
		return err
	}
}

// User returns the request's user. It is never nil. Code that knows no fiber
// finds the same user with [formsauth.FromContext] in c.UserContext().
func User(c *fiber.Ctx) *formsauth.User {
	if user, ok := c.Context().UserValue((*formsauth.User)(nil)).(*formsauth.User); ok {
		return user
	}
	return formsauth.FromContext(c.UserContext()) // where a test puts one
}

func send(c *fiber.Ctx, reply *formsauth.Reply) error {
	for name, value := range reply.Header {
		c.Set(name, value)
	}
	return c.Status(reply.Status).SendString(reply.Body)
}
