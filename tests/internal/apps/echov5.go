package apps

import (
	"net/http"
	"os"

	"github.com/labstack/echo/v5"
	"github.com/labstack/echo/v5/middleware"

	"github.com/formsauth/formsauth/adapters/echov5auth"
)

func onEchoV5(o options) func(App) Server {
	return func(app App) Server {
		e := echo.NewWithConfig(echo.Config{
			EnablePathUnescapingStaticFiles: o["UnescapeFiles"],
			Router: echo.NewRouter(echo.RouterConfig{
				UseEscapedPathForMatching: o["UseEscapedPathForMatching"],
				UnescapePathParamValues:   o["UnescapePathParamValues"],
			}),
		})
		e.Use(echov5auth.Middleware(app.Auth))
		for _, route := range app.Routes {
			var guards []echo.MiddlewareFunc
			if route.Require {
				guards = append(guards, echov5auth.Require())
			}
			e.GET(route.Path, func(c *echo.Context) error {
				return c.String(http.StatusOK, route.Answer(echov5auth.User(c), c.Param("id")))
			}, guards...)
		}
		for _, m := range app.Mounts {
			if files := os.DirFS(m.Dir); o["StaticMiddleware"] {
				e.Group(m.bare(), middleware.StaticWithConfig(middleware.StaticConfig{Filesystem: files, EnablePathUnescaping: o["UnescapeFiles"]}))
			} else {
				e.StaticFS(m.Prefix, files)
			}
		}
		return &http.Server{Handler: e}
	}
}
