package fiberv3auth

import (
	"strings"

	"github.com/gofiber/fiber/v3"

	formsauth "github.com/formsauth/formsauth/core"
)

// SkipCache keeps one visitor's page from others in fiber's cache middleware:
//
//	app.Use(fiberv3auth.Middleware(auth), cache.New(cache.Config{Next: fiberv3auth.SkipCache}))
//
// The cache passes over a guarded page by itself, unless the handler has replaced
// Cache-Control. SkipCache also covers that, and open pages that show the user: it
// reports whether the user is, was or may be signed in, or the page shows a pending
// sign-in.
func SkipCache(c fiber.Ctx) bool {
	x, _ := c.RequestCtx().UserValue(exchangeKey{}).(*exchange)
	user := User(c)
	if user.IsAuthenticated() || user.Err() != nil || x != nil && x.cameSignedIn {
		return true
	}
	if x == nil {
		return false
	}
	formsauth.MarkPrivate(user, &x.response) // if the handler has read a pending sign-in
	return strings.Contains(strings.Join(x.response.Values("Cache-Control"), ","), "private")
}
