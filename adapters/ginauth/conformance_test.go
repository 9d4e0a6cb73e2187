package ginauth_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
	"github.com/formsauth/formsauth/core/adaptertest"
	"github.com/formsauth/formsauth/core/httpauth"
)

func TestMain(m *testing.M) {
	gin.SetMode(gin.TestMode)
	os.Exit(m.Run())
}

func TestConformance(t *testing.T) {
	serve := func(app adaptertest.App, l net.Listener) error {
		return (&http.Server{Handler: engine(app), ErrorLog: app.ErrorLog}).Serve(l)
	}
	adaptertest.Run(t, serve)
	adaptertest.RunOptional(t, serve)
}

// An app that is part gin and part net/http may have the middleware around the
// engine, and perhaps in it as well.
func TestConformanceInsideHTTPMiddleware(t *testing.T) {
	for name, both := range map[string]bool{"Alone": false, "WithOwnMiddleware": true} {
		t.Run(name, func(t *testing.T) {
			adaptertest.Run(t, func(app adaptertest.App, l net.Listener) error {
				inner := app
				if !both {
					inner.Auth = nil
				}
				var handler http.Handler = engine(inner)
				if app.Auth != nil {
					handler = httpauth.Middleware(app.Auth)(handler)
				}
				return (&http.Server{Handler: handler, ErrorLog: app.ErrorLog}).Serve(l)
			})
		})
	}
}

func engine(app adaptertest.App) *gin.Engine {
	e := gin.New()
	e.Use(gin.RecoveryWithWriter(io.Discard))
	if app.Auth != nil {
		e.Use(ginauth.Middleware(app.Auth))
	}
	for _, route := range app.Routes {
		group := e.Group("")
		if route.Recent != 0 {
			group.Use(ginauth.RequireRecent(route.Recent))
		}
		if route.Require {
			group.Use(ginauth.Require(route.Roles...))
		}
		if route.Before != nil {
			group.Use(func(c *gin.Context) { route.Before(ginauth.User(c)) })
		}
		group.Match(methods(route), pattern(route.Path), func(c *gin.Context) {
			if err := route.Handle(call(c, app.Files)); err != nil {
				_ = c.Error(err)
			}
		})
	}
	if app.Files != "" {
		e.Static("/files", app.Files)
	}
	return e
}

func call(c *gin.Context, files string) adaptertest.Call {
	return adaptertest.Call{
		User: ginauth.User(c), Context: c.Request.Context(), Writer: c.Writer,
		Header: c.GetHeader, FormValue: c.PostForm, AddHeader: c.Writer.Header().Add, Status: c.Status, ResponseHeader: c.Writer.Header().Get,
		Text:     func(code int, body string) error { c.String(code, "%s", body); return nil },
		JSON:     func(code int, value any) error { c.JSON(code, value); return nil },
		Redirect: func(to string) error { c.Redirect(http.StatusFound, to); return nil },
		File:     func(name string) error { c.File(filepath.Join(files, name)); return nil },
		Fail:     func(code int) error { return c.AbortWithError(code, errors.New("failed")) },
	}
}

// pattern spells a route as the framework does.
var pattern = strings.NewReplacer("{rest...}", "*rest", "{", ":", "}", "").Replace

func methods(route adaptertest.Route) []string {
	if route.Method != "" {
		return []string{route.Method}
	}
	return []string{http.MethodGet, http.MethodHead, http.MethodPost}
}
