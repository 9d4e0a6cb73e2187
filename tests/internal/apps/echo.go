package apps

import (
	"net/http"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/formsauth/formsauth/adapters/echoauth"
)

func onEcho(o options) func(App) Server {
	return func(app App) Server {
		e := echo.New()
		e.EnablePathUnescapingStaticFiles = o["UnescapeFiles"]
		if o["RemoveTrailingSlash"] {
			e.Pre(middleware.RemoveTrailingSlash())
		}
		e.Use(echoauth.Middleware(app.Auth))
		for _, route := range app.Routes {
			var guards []echo.MiddlewareFunc
			if route.Require {
				guards = append(guards, echoauth.Require())
			}
			e.GET(route.Path, func(c echo.Context) error {
				return c.String(http.StatusOK, route.Answer(echoauth.User(c), c.Param("id")))
			}, guards...)
		}
		for _, m := range app.Mounts {
			if o["StaticMiddleware"] {
				e.Group(m.bare(), middleware.StaticWithConfig(middleware.StaticConfig{Root: m.Dir, EnablePathUnescaping: o["UnescapeFiles"]}))
			} else {
				e.Static(m.Prefix, m.Dir)
			}
		}
		return &http.Server{Handler: e}
	}
}
