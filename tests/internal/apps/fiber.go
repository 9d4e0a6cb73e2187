package apps

import (
	"io"
	"log"
	"net/http"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/filesystem"

	"github.com/formsauth/formsauth/adapters/fiberauth"
)

func onFiber(o options) func(App) Server {
	return func(app App) Server {
		f := fiber.New(fiber.Config{CaseSensitive: o["CaseSensitive"], StrictRouting: o["StrictRouting"], UnescapePath: o["UnescapePath"]})
		f.Use(fiberauth.Middleware(app.Auth))
		for _, route := range app.Routes {
			if route.Require {
				f.Get(route.Path, fiberauth.Require())
			}
			f.Get(route.Path, func(c *fiber.Ctx) error { return c.SendString(route.Answer(fiberauth.User(c), c.Params("id"))) })
		}
		for _, m := range app.Mounts {
			if o["FilesystemMiddleware"] {
				f.Use(m.Prefix, filesystem.New(filesystem.Config{Root: http.Dir(m.Dir)}))
			} else {
				f.Static(m.Prefix, m.Dir)
			}
		}
		f.Handler()                                    // builds the routes
		f.Server().Logger = log.New(io.Discard, "", 0) // it reports each missing file
		return f.Server()
	}
}
