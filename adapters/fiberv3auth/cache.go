package fiberv3auth

import "github.com/gofiber/fiber/v3"

// SkipCache keeps one visitor's page from others in fiber's cache middleware:
//
//	app.Use(fiberv3auth.Middleware(auth), cache.New(cache.Config{Next: fiberv3auth.SkipCache}))
//
// The cache passes over a guarded page by itself, unless the handler has replaced
// Cache-Control. SkipCache also covers that, and open pages that show the user: it
// reports whether the user is, was or may be signed in, or is signing in.
func SkipCache(c fiber.Ctx) bool {
	x, _ := c.RequestCtx().UserValue(exchangeKey{}).(*exchange)
	user := User(c)
	_, pending := user.PendingSignIn()
	return pending || user.IsAuthenticated() || user.Err() != nil || x != nil && x.cameSignedIn
}
