package main

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
)

func ginApp(s setup, saw *sink) http.Handler {
	gin.SetMode(gin.ReleaseMode)
	app := gin.New()
	switch {
	case s.auth != nil:
		app.Use(ginauth.Middleware(s.auth))
	case s.peer == withJWT:
		app.Use(func(c *gin.Context) { c.Set("claims", readJWT(must(c.Request.Cookie(peerCookie)).Value)) })
	}
	if s.require {
		app.Use(ginauth.Require("editor"))
	}
	app.GET(path, func(c *gin.Context) {
		switch {
		case s.auth != nil:
			saw.name = s.handle(ginauth.User(c))
		case s.peer == withJWT:
			saw.name = c.MustGet("claims").(*claims).Subject
		case s.peer == withGorilla:
			saw.name = readGorilla(c.Request)
		default:
			saw.name = ""
		}
		c.AbortWithStatus(http.StatusNoContent)
	})
	return app
}
