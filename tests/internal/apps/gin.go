package apps

import (
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
)

func onGin(o options) func(App) Server {
	gin.SetMode(gin.ReleaseMode)
	return func(app App) Server {
		e := gin.New()
		e.UseRawPath, e.UseEscapedPath = o["UseRawPath"], o["UseEscapedPath"]
		e.RemoveExtraSlash, e.RedirectFixedPath = o["RemoveExtraSlash"], o["RedirectFixedPath"]
		e.Use(ginauth.Middleware(app.Auth))
		for _, route := range app.Routes {
			group := e.Group("")
			if route.Require {
				group.Use(ginauth.Require())
			}
			group.GET(strings.Replace(route.Path, "*", "*rest", 1), func(c *gin.Context) {
				c.String(http.StatusOK, "%s", route.Answer(ginauth.User(c), c.Param("id")))
			})
		}
		for _, m := range app.Mounts {
			if m.Prefix == "/" { // gin allows no catch-all beside other routes
				e.NoRoute(gin.WrapH(m.handler()))
			} else {
				e.Static(m.Prefix, m.Dir)
			}
		}
		return &http.Server{Handler: e}
	}
}
