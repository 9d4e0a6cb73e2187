package main

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/formsauth/formsauth/adapters/echoauth"
)

func echoApp(s setup, saw *sink) http.Handler {
	app := echo.New()
	switch {
	case s.auth != nil:
		app.Use(echoauth.Middleware(s.auth))
	case s.peer == withJWT:
		app.Use(func(next echo.HandlerFunc) echo.HandlerFunc {
			return func(c echo.Context) error {
				c.Set("claims", readJWT(must(c.Cookie(peerCookie)).Value))
				return next(c)
			}
		})
	}
	if s.require {
		app.Use(echoauth.Require("editor"))
	}
	app.GET(path, func(c echo.Context) error {
		switch {
		case s.auth != nil:
			saw.name = s.handle(echoauth.User(c))
		case s.peer == withJWT:
			saw.name = c.Get("claims").(*claims).Subject
		case s.peer == withGorilla:
			saw.name = readGorilla(c.Request())
		default:
			saw.name = ""
		}
		return c.NoContent(http.StatusNoContent)
	})
	return app
}
