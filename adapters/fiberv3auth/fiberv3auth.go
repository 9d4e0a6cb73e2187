// Package fiberv3auth puts formsauth on fiber v3. Module fiberauth is for v2.
//
// Give [Middleware] to the app's Use before any route, and before fiber's cache
// middleware: see [SkipCache]. Guard routes and groups with [Require], and call
// [User] in handlers. With encryptcookie, list formsauth's ticket, expiry and
// pending cookies in Except.
//
// The app's ErrorHandler runs after the cookies and "Cache-Control: no-store"
// have been set, and must not replace that header.
//
// With SkipUnmatchedRoutes fiber runs no middleware for a path that has no
// route, so give the endpoints one: app.All("/_auth/*", fiber.Ctx.Next).
package fiberv3auth

import (
	"slices"
	"time"

	"github.com/gofiber/fiber/v3"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/fastheader"
)

// Middleware reads and renews the login, applies the rules and answers the
// endpoints. It panics if auth is nil.
func Middleware(auth *formsauth.Auth) fiber.Handler {
	if auth == nil {
		panic("fiberv3auth: Middleware needs the Auth that formsauth.New returned, not nil")
	}
	return func(c fiber.Ctx) error {
		x := &exchange{c: c}
		x.response = fastheader.Header{Raw: &c.Response().Header, Unnormalized: c.App().Server().DisableHeaderNamesNormalizing}
		defer x.end()
		reply := x.core.Begin(x.context(), auth, x)
		c.SetContext(x.core.User().Context())
		c.RequestCtx().SetUserValue((*formsauth.User)(nil), x.core.User()) // Locals would allocate
		c.RequestCtx().SetUserValue(exchangeKey{}, x)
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
	return func(c fiber.Ctx) error {
		user := User(c)
		if reply := q.Check(user, func() string { return routeOf(c) }); reply != nil {
			return send(c, reply)
		}
		x, ok := c.RequestCtx().UserValue(exchangeKey{}).(*exchange)
		if !ok { // the user is a test's, or an outer app's
			return c.Next()
		}
		formsauth.MarkPrivate(user, &x.response)
		err := c.Next()
		if !timedOut(c) {
			formsauth.MarkPrivate(user, &x.response) // the handler may have replaced the header
		}
		return err
	}
}

// User returns the request's user. It is never nil. Code that knows no fiber
// finds the same user with [formsauth.FromContext], in c or c.Context().
func User(c fiber.Ctx) *formsauth.User {
	if user, ok := c.Value((*formsauth.User)(nil)).(*formsauth.User); ok {
		return user
	}
	return formsauth.FromContext(c.Context()) // where a test puts one
}

func send(c fiber.Ctx, reply *formsauth.Reply) error {
	for name, value := range reply.Header {
		c.Set(name, value)
	}
	return c.Status(reply.Status).SendString(reply.Body)
}
