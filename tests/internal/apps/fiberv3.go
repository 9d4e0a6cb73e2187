package apps

import (
	"io"
	"log"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/static"

	"github.com/formsauth/formsauth/adapters/fiberv3auth"
)

func onFiberV3(o options) func(App) Server {
	return func(app App) Server {
		f := fiber.New(fiber.Config{CaseSensitive: o["CaseSensitive"], StrictRouting: o["StrictRouting"], UnescapePath: o["UnescapePath"]})
		f.Use(fiberv3auth.Middleware(app.Auth))
		for _, route := range app.Routes {
			if route.Require {
				f.Get(route.Path, fiberv3auth.Require())
			}
			f.Get(route.Path, func(c fiber.Ctx) error { return c.SendString(route.Answer(fiberv3auth.User(c), c.Params("id"))) })
		}
		for _, m := range app.Mounts {
			f.Use(m.Prefix, static.New(m.Dir))
		}
		f.Handler()                                    // builds the routes
		f.Server().Logger = log.New(io.Discard, "", 0) // it reports each missing file
		return f.Server()
	}
}
