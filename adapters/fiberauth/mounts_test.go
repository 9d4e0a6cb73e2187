package fiberauth_test

import (
	"testing"

	"github.com/gofiber/fiber/v2"
)

func TestStaticPrefixWithoutSlash(t *testing.T) {
	for name, mount := range map[string]func(app *fiber.App, dir string){
		"Plain":    func(app *fiber.App, dir string) { app.Static("/a/admin", dir) },
		"Slash":    func(app *fiber.App, dir string) { app.Static("/a/admin/", dir) },
		"Capitals": func(app *fiber.App, dir string) { app.Static("/a/Admin", dir) },
		"Group":    func(app *fiber.App, dir string) { app.Group("/a").Static("/admin", dir) },
		"Beside a route": func(app *fiber.App, dir string) {
			app.Get("/a/admin", sayName)
			app.Static("/a/admin", dir)
		},
	} {
		t.Run(name, func(t *testing.T) {
			auth, ada := newAuth(t, onlyAda("/a/admin"))
			app := newApp(auth)
			mount(app, folder(t))
			url := listen(t, app)
			for _, path := range []string{"/a/adminplan.txt", "/A/ADMINplan.txt", "/a/admin%70lan.txt"} {
				get(t, url+path, "Cookie", ada).is(200, "plan")
				get(t, url+path).isSentToLogin()
			}
		})
	}
}

func TestRoutePrefixIsNoAlias(t *testing.T) {
	auth, _ := newAuth(t, onlyAda("/admin"))
	app := newApp(auth)
	app.Get("/admin", sayName)
	app.Get("/administrators", sayName)
	get(t, listen(t, app)+"/administrators").is(200, "")
}
