package fiberauth

import (
	"strings"

	"github.com/gofiber/fiber/v2"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/fastheader"
)

// SkipCache keeps one visitor's page from others in fiber's cache middleware,
// which stores a response whatever its headers say:
//
//	app.Use(fiberauth.Middleware(auth), cache.New(cache.Config{Next: fiberauth.SkipCache}))
//
// It reports whether the user is, was or may be signed in, or the response shows a
// pending sign-in, sets a cookie or is marked private or no-store, as every refusal is.
func SkipCache(c *fiber.Ctx) bool {
	x, _ := c.Context().UserValue(exchangeKey{}).(*exchange)
	user := User(c)
	if user.IsAuthenticated() || user.Err() != nil || x != nil && x.cameSignedIn {
		return true
	}
	if x != nil {
		formsauth.MarkPrivate(user, &x.response) // if the handler has read a pending sign-in
	}
	h := fastheader.Header{Raw: &c.Response().Header, Unnormalized: c.App().Config().DisableHeaderNormalizing}
	control := strings.ToLower(strings.Join(h.Values("Cache-Control"), ","))
	return strings.Contains(control, "private") || strings.Contains(control, "no-store") || strings.Join(h.Values("Set-Cookie"), "") != ""
}
