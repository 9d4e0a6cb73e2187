package main

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
	"github.com/formsauth/formsauth/jsclient"
)

// routes says who may reach what. No form needs a CSRF token: the middleware
// refuses other sites' posts, and SignIn fails in them.
func (a *app) routes() http.Handler {
	gin.SetMode(gin.ReleaseMode)
	r := gin.New()
	r.Use(a.secure, ginauth.Middleware(a.auth))
	r.NoRoute(a.page(func(*gin.Context) error { return problem{http.StatusNotFound, "There is no such page."} }))

	r.GET("/formsauth.js", gin.WrapH(jsclient.Handler()))
	r.StaticFileFS("/style.css", "static/style.css", http.FS(files))
	r.StaticFileFS("/icon.svg", "static/icon.svg", http.FS(files))
	a.form(r, "/signup", a.showSignUp, a.signUp)
	a.form(r, "/login", a.showLogin, a.login)
	a.form(r, "/login/code", a.showCode, a.signInWithCode)

	signedIn := r.Group("/", ginauth.Require())
	signedIn.GET("/", a.page(a.showHome))
	signedIn.GET("/api/me", a.page(a.sendAccount))
	signedIn.GET("/devices", a.page(a.showDevices))
	a.form(signedIn, "/password", a.showPassword, a.changePassword) // it asks for the credentials itself

	recent := r.Group("/", ginauth.RequireRecent(a.recent))
	recent.POST("/devices/sign-out", a.submit(a.showDevices, a.signOutDevice))
	recent.POST("/devices/sign-out-others", a.submit(a.showDevices, a.signOutOthers))
	a.form(recent, "/second-factor", a.showSecondFactor, a.turnOnSecondFactor)
	recent.POST("/second-factor/off", a.submit(a.showSecondFactor, a.turnOffSecondFactor))
	a.form(recent, "/delete", a.showDelete, a.deleteAccount)

	r.GET("/admin", ginauth.Require("admin"), a.page(a.showAdmin))
	return r
}

const (
	policy  = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
	maxBody = 16 << 10
)

// secure comes before the login's middleware, so that refusals get its headers too.
func (a *app) secure(c *gin.Context) {
	c.Header("Content-Security-Policy", policy)
	c.Header("X-Content-Type-Options", "nosniff")
	c.Header("Referrer-Policy", "same-origin") // a refused post finds its way back by the Referer
	if a.production {
		c.Header("Strict-Transport-Security", "max-age=31536000")
	}
	c.Request.Body = http.MaxBytesReader(c.Writer, c.Request.Body, maxBody)
}
