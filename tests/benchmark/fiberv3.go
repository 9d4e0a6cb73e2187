package main

import (
	"encoding/base64"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/encryptcookie"
	"github.com/valyala/fasthttp"

	"github.com/formsauth/formsauth/adapters/fiberv3auth"
)

func fiberV3Cookie() string {
	return peerCookie + "=" + must(encryptcookie.EncryptCookie(peerCookie, binaryLogin(), base64.StdEncoding.EncodeToString(peerKey)))
}

func fiberV3App(s setup, saw *sink) fasthttp.RequestHandler {
	app := fiber.New()
	switch {
	case s.auth != nil:
		app.Use(fiberv3auth.Middleware(s.auth))
	case s.peer == withJWT:
		app.Use(func(c fiber.Ctx) error {
			c.Locals("claims", readJWT(c.Cookies(peerCookie)))
			return c.Next()
		})
	case s.peer == withEncrypt:
		app.Use(encryptcookie.New(encryptcookie.Config{Key: base64.StdEncoding.EncodeToString(peerKey), Except: otherCookieNames}))
	}
	if s.require {
		app.Use(fiberv3auth.Require("editor"))
	}
	app.Get(path, func(c fiber.Ctx) error {
		switch {
		case s.auth != nil:
			saw.name = s.handle(fiberv3auth.User(c))
		case s.peer == withJWT:
			saw.name = c.Locals("claims").(*claims).Subject
		case s.peer == withEncrypt:
			saw.name = readBinaryLogin(c.Cookies(peerCookie))
		default:
			saw.name = ""
		}
		c.Status(fiber.StatusNoContent)
		return nil
	})
	return app.Handler()
}
