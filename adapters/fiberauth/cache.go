package fiberauth

import (
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/formsauth/formsauth/core/fastheader"
)

// SkipCache keeps one visitor's page from others in fiber's cache middleware,
// which stores a response whatever its headers say:
//
//	app.Use(fiberauth.Middleware(auth), cache.New(cache.Config{Next: fiberauth.SkipCache}))
//
// It reports whether the user is, was or may be signed in, or is signing in, or the
// response sets a cookie or is marked private or no-store, as every refusal is.
func SkipCache(c *fiber.Ctx) bool {
	x, _ := c.Context().UserValue(exchangeKey{}).(*exchange)
	user := User(c)
	if _, pending := user.PendingSignIn(); pending || user.IsAuthenticated() || user.Err() != nil || x != nil && x.cameSignedIn {
		return true
	}
	h := fastheader.Header{Raw: &c.Response().Header, Unnormalized: c.App().Config().DisableHeaderNormalizing}
	control := strings.ToLower(strings.Join(h.Values("Cache-Control"), ","))
	return strings.Contains(control, "private") || strings.Contains(control, "no-store") || strings.Join(h.Values("Set-Cookie"), "") != ""
}
