// Package fiberauth puts formsauth on fiber v2. Module fiberv3auth is for v3.
//
// Give [Middleware] to the app's Use before any route, and before fiber's cache
// middleware. Guard routes and groups with [Require], and call [User] in
// handlers. With encryptcookie, list both of formsauth's cookies in Except.
//
// The app's ErrorHandler runs after the cookies and "Cache-Control: no-store"
// have been set, and must not replace that header.
package fiberauth

import (
	"slices"

	"github.com/gofiber/fiber/v2"

	formsauth "github.com/formsauth/formsauth/core"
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
		x.response.Unnormalized = c.App().Config().DisableHeaderNormalizing
		defer x.end()
		reply := x.core.Begin(x.context(), auth, x)
		c.SetUserContext(x.core.User().Context())
		c.Locals((*formsauth.User)(nil), x.core.User())
		return sendOrNext(c, reply)
	}
}

// Require lets a request through if its user has one of the roles, or, given
// none, is signed in. The login page always passes.
func Require(roles ...string) fiber.Handler {
	roles = slices.Clone(roles)
	return func(c *fiber.Ctx) error { return sendOrNext(c, formsauth.Guard(User(c), roles...)) }
}

// User returns the request's user. It is never nil. Code that knows no fiber
// finds the same user with [formsauth.FromContext] in c.UserContext().
func User(c *fiber.Ctx) *formsauth.User { return formsauth.FromContext(c.Context()) }

func sendOrNext(c *fiber.Ctx, reply *formsauth.Reply) error {
	if reply == nil {
		return c.Next()
	}
	for name, value := range reply.Header {
		c.Set(name, value)
	}
	return c.Status(reply.Status).SendString(reply.Body)
}
