package quirks

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/encryptcookie"
	"github.com/gofiber/fiber/v3/middleware/static"

	"github.com/formsauth/formsauth/adapters/fiberv3auth"
	formsauth "github.com/formsauth/formsauth/core"
)

func newFiberV3(auth *formsauth.Auth, config ...fiber.Config) *fiber.App {
	app := fiber.New(config...)
	app.Use(fiberv3auth.Middleware(auth))
	return app
}

// folder returns one that holds plan.txt.
func folder(t *testing.T) string {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "plan.txt"), []byte("plan"), 0o600))
	return dir
}

func sayNameFiberV3(c fiber.Ctx) error { return c.SendString(fiberv3auth.User(c).Name()) }
func signOut(c fiber.Ctx) error        { return c.SendString(fmt.Sprint(fiberv3auth.User(c).SignOut())) }

func TestFiberV3NilAuth(t *testing.T) {
	panics(t, "formsauth.New", func() { fiberv3auth.Middleware(nil) })
}

func TestFiberV3ErrorHandler(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	var runs atomic.Int32
	app := newFiberV3(auth, fiber.Config{ErrorHandler: func(c fiber.Ctx, err error) error {
		runs.Add(1)
		return c.Status(400).SendString(fmt.Sprint(fiberv3auth.User(c).Name(), ": ", err))
	}})
	app.Get("/", func(fiber.Ctx) error { return fiber.ErrBadRequest })
	app.Get("/guarded", fiberv3auth.Require(), sayNameFiberV3)
	url := listenFiberV3(t, app)
	get(t, url, "Cookie", ada).is(400, "ada: Bad Request").setsLogin()
	get(t, url+"/guarded").isSentToLogin()
	if n := runs.Load(); n != 1 {
		t.Errorf("the error handler ran %d times, want once", n)
	}
}

func TestFiberV3RestartRouting(t *testing.T) {
	for name, touch := range map[string]func(fiber.Ctx){
		"Plain": func(fiber.Ctx) {},
		// fasthttp parses the Cookie header on demand, and then reuses its memory.
		"AfterReadingCookies": func(c fiber.Ctx) {
			c.Request().Header.Set("X-Theme", strings.Repeat(c.Cookies("theme"), 10))
		},
		"AfterReplacingContext": func(c fiber.Ctx) { c.SetContext(context.Background()) },
	} {
		t.Run(name, func(t *testing.T) {
			auth, ada := newAuth(t, onlyAda("/admin"))
			ada += ";theme=dark"
			app := newFiberV3(auth)
			app.Get("/to/*", func(c fiber.Ctx) error {
				touch(c)
				c.Path("/" + c.Params("*"))
				return c.RestartRouting()
			})
			app.Get("/admin", sayNameFiberV3)
			app.Get("/out", signOut)
			url := listenFiberV3(t, app)
			get(t, url+"/to/admin").isSentToLogin()
			get(t, url+"/to/admin", "Cookie", ada).is(200, "ada").setsLogin()
			get(t, url+"/to/out", "Cookie", ada).is(200, "<nil>").deletesLogin()
		})
	}
}

func TestFiberV3MountedApp(t *testing.T) {
	auth, ada := newAuth(t, onlyAda("/shop/cart"))
	app, shop := newFiberV3(auth), newFiberV3(auth)
	shop.Get("/cart", sayNameFiberV3)
	app.Use("/shop", shop)
	url := listenFiberV3(t, app)
	get(t, url+"/shop/cart").isSentToLogin()
	get(t, url+"/shop/cart", "Cookie", ada).is(200, "ada").setsLogin()
}

func TestFiberV3Contexts(t *testing.T) {
	type key struct{}
	auth, ada := newAuth(t, formsauth.Config{})
	app := fiber.New()
	app.Use(func(c fiber.Ctx) error {
		c.SetContext(context.WithValue(context.Background(), key{}, "kept"))
		return c.Next()
	}, fiberv3auth.Middleware(auth))
	app.Get("/", func(c fiber.Ctx) error {
		value := c.Context().Value(key{})
		c.SetContext(context.Background())
		return c.SendString(fmt.Sprint(value, " ", fiberv3auth.User(c).Name(), " ", formsauth.FromContext(c).Name()))
	})
	get(t, listenFiberV3(t, app), "Cookie", ada).is(200, "kept ada ada")
}

// The file server resets the whole response for a 304.
func TestFiberV3NotModified(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	app, dir := newFiberV3(auth), folder(t)
	app.Use("/files", static.New(dir, static.Config{MaxAge: 60}))
	app.Get("/sent", func(c fiber.Ctx) error { return c.SendFile(filepath.Join(dir, "plan.txt")) })
	url := listenFiberV3(t, app)
	for _, path := range []string{"/files/plan.txt", "/sent"} {
		modified := get(t, url+path).is(200, "plan").Header.Get("Last-Modified")
		get(t, url+path, "Cookie", ada, "If-Modified-Since", modified).is(304, "").setsLogin()
	}
}

func TestFiberV3EncryptCookieWithExcept(t *testing.T) {
	for _, order := range []string{"Outside", "Inside"} {
		t.Run(order, func(t *testing.T) {
			auth, ada := newAuth(t, formsauth.Config{})
			encrypt := encryptcookie.New(encryptcookie.Config{Key: encryptcookie.GenerateKey(32), Except: []string{ticketCookie, expiryCookie}})
			app := fiber.New()
			if order == "Outside" {
				app.Use(encrypt, fiberv3auth.Middleware(auth))
			} else {
				app.Use(fiberv3auth.Middleware(auth), encrypt)
			}
			app.Get("/", func(c fiber.Ctx) error {
				c.Cookie(&fiber.Cookie{Name: "theme", Value: "dark"})
				return sayNameFiberV3(c)
			})
			app.Get("/out", signOut)
			url := listenFiberV3(t, app)
			r := get(t, url, "Cookie", "theme=garbled; "+ada).is(200, "ada")
			if r.sets("+theme +" + ticketCookie + " +" + expiryCookie); t.Failed() {
				return
			}
			if _, err := strconv.ParseInt(r.Cookies[2].Value, 10, 64); err != nil || r.Cookies[0].Value == "dark" {
				t.Errorf("got %q, want a readable expiry and an encrypted theme", r.Header["Set-Cookie"])
			}
			get(t, url, "Cookie", ticketCookie+"="+r.Cookies[1].Value).is(200, "ada")
			get(t, url+"/out", "Cookie", ada).is(200, "<nil>").deletesLogin()
		})
	}
}

func TestFiberV3UnnormalizedResponseHeaders(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	app := newFiberV3(auth, fiber.Config{DisableHeaderNormalizing: true})
	app.Get("/", func(c fiber.Ctx) error {
		c.Set("cache-control", "public, max-age=60")
		c.Set("EXPIRES", "Fri, 01 Jan 2100 00:00:00 GMT")
		return sayNameFiberV3(c)
	})
	r := get(t, listenFiberV3(t, app), "Cookie", ada).is(200, "ada")
	if r.setsLogin(); r.Header.Get("Expires") != "" {
		t.Error("Expires has stayed")
	}
}

// fiber v3 allows twice the headers that v2 does.
func TestFiberV3HeaderLimit(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	for size, status := range map[int]int{0: 431, 16384: 200} {
		app := newFiberV3(auth, fiber.Config{ReadBufferSize: size})
		app.Get("/", fiberv3auth.Require(), sayNameFiberV3)
		if got := get(t, listenFiberV3(t, app), "Cookie", ada+"; other="+strings.Repeat("x", 8192)).Status; got != status {
			t.Errorf("ReadBufferSize %d: status %d, want %d", size, got, status)
		}
	}
}

func TestFiberV3SkipUnmatchedRoutes(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	app := newFiberV3(auth, fiber.Config{SkipUnmatchedRoutes: true})
	app.All("/_auth/*", fiber.Ctx.Next) // as the package comment says
	if body := get(t, listenFiberV3(t, app)+"/_auth/status", "Cookie", ada).Body; !strings.Contains(body, `"name":"ada"`) {
		t.Errorf("status answered %q", body)
	}
}
