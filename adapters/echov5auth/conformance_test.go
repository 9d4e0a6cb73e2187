package echov5auth_test

import (
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/labstack/echo/v5"

	"github.com/formsauth/formsauth/adapters/echov5auth"
	"github.com/formsauth/formsauth/core/adaptertest"
)

func TestConformance(t *testing.T) {
	adaptertest.Run(t, serve((*echo.Echo).Use))
	adaptertest.RunOptional(t, serve((*echo.Echo).Use))
}

func TestConformanceBeforeRouting(t *testing.T) { adaptertest.Run(t, serve((*echo.Echo).Pre)) }

func serve(install func(*echo.Echo, ...echo.MiddlewareFunc)) func(adaptertest.App, net.Listener) error {
	return func(app adaptertest.App, l net.Listener) error {
		e := echo.New()
		install(e, recovering)
		if app.Auth != nil {
			install(e, echov5auth.Middleware(app.Auth))
		}
		for _, route := range app.Routes {
			var chain []echo.MiddlewareFunc
			if route.Recent != 0 {
				chain = append(chain, echov5auth.RequireRecent(route.Recent))
			}
			if route.Require {
				chain = append(chain, echov5auth.Require(route.Roles...))
			}
			if route.Before != nil {
				chain = append(chain, func(next echo.HandlerFunc) echo.HandlerFunc {
					return func(c *echo.Context) error { route.Before(echov5auth.User(c)); return next(c) }
				})
			}
			e.Match(methods(route), pattern(route.Path), func(c *echo.Context) error { return route.Handle(call(c, app.Files)) }, chain...)
		}
		if app.Files != "" {
			e.Static("/files", app.Files)
		}
		return (&http.Server{Handler: e, ErrorLog: app.ErrorLog}).Serve(l)
	}
}

// recovering stands in for echo's Recover, whose package needs further modules.
func recovering(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c *echo.Context) (err error) {
		defer func() {
			if recover() != nil {
				err = echo.ErrInternalServerError
			}
		}()
		return next(c)
	}
}

func call(c *echo.Context, files string) adaptertest.Call {
	return adaptertest.Call{
		User: echov5auth.User(c), Context: c.Request().Context(), Writer: c.Response(),
		Header: c.Request().Header.Get, FormValue: c.FormValue, AddHeader: c.Response().Header().Add,
		ResponseHeader: c.Response().Header().Get,
		Status:         c.Response().WriteHeader, Text: c.String, JSON: c.JSON,
		Redirect: func(to string) error { return c.Redirect(http.StatusFound, to) },
		File:     func(name string) error { return c.FileFS(name, os.DirFS(files)) },
		Fail:     func(code int) error { return echo.NewHTTPError(code, "failed") },
	}
}

// pattern spells a route as the framework does.
var pattern = strings.NewReplacer("{rest...}", "*", "{", ":", "}", "").Replace

func methods(route adaptertest.Route) []string {
	if route.Method != "" {
		return []string{route.Method}
	}
	return []string{http.MethodGet, http.MethodHead, http.MethodPost}
}
