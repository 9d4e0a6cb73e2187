package fiberauth_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v2/middleware/cache"
	"github.com/gofiber/fiber/v2/middleware/encryptcookie"

	"github.com/formsauth/formsauth/adapters/fiberauth"
	formsauth "github.com/formsauth/formsauth/core"
)

func listen(t *testing.T, app *fiber.App) (url string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	app.Handler() // builds the routes
	go func() { _ = app.Server().Serve(l) }()
	return "http://" + l.Addr().String()
}

func newApp(auth *formsauth.Auth, config ...fiber.Config) *fiber.App {
	app := fiber.New(config...)
	app.Use(fiberauth.Middleware(auth))
	return app
}

// folder returns one that holds plan.txt.
func folder(t *testing.T) string {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "plan.txt"), []byte("plan"), 0o600))
	return dir
}

func sayName(c *fiber.Ctx) error { return c.SendString(fiberauth.User(c).Name()) }
func signOut(c *fiber.Ctx) error { return c.SendString(fmt.Sprint(fiberauth.User(c).SignOut())) }

func TestNilAuth(t *testing.T) { panics(t, "formsauth.New", func() { fiberauth.Middleware(nil) }) }

func TestErrorHandler(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	var runs atomic.Int32
	app := newApp(auth, fiber.Config{ErrorHandler: func(c *fiber.Ctx, err error) error {
		runs.Add(1)
		return c.Status(400).SendString(fmt.Sprint(fiberauth.User(c).Name(), ": ", err))
	}})
	app.Get("/", func(*fiber.Ctx) error { return fiber.ErrBadRequest })
	app.Get("/guarded", fiberauth.Require(), sayName)
	url := listen(t, app)
	get(t, url, "Cookie", ada).is(400, "ada: Bad Request").setsLogin()
	get(t, url+"/guarded").isSentToLogin()
	if n := runs.Load(); n != 1 {
		t.Errorf("the error handler ran %d times, want once", n)
	}
}

func TestRestartRouting(t *testing.T) {
	for name, touch := range map[string]func(*fiber.Ctx){
		"Plain": func(*fiber.Ctx) {},
		// fasthttp parses the Cookie header on demand, and then reuses its memory.
		"AfterReadingCookies": func(c *fiber.Ctx) {
			c.Request().Header.Set("X-Theme", strings.Repeat(c.Cookies("theme"), 10))
		},
		"AfterReplacingContext": func(c *fiber.Ctx) { c.SetUserContext(context.Background()) },
	} {
		t.Run(name, func(t *testing.T) {
			auth, ada := newAuth(t, onlyAda("/admin"))
			ada += ";theme=dark"
			app := newApp(auth)
			app.Get("/to/*", func(c *fiber.Ctx) error {
				touch(c)
				c.Path("/" + c.Params("*"))
				return c.RestartRouting()
			})
			app.Get("/admin", sayName)
			app.Get("/out", signOut)
			url := listen(t, app)
			get(t, url+"/to/admin").isSentToLogin()
			get(t, url+"/to/admin", "Cookie", ada).is(200, "ada").setsLogin()
			get(t, url+"/to/out", "Cookie", ada).is(200, "<nil>").deletesLogin()
		})
	}
}

func TestMountedApp(t *testing.T) {
	auth, ada := newAuth(t, onlyAda("/shop/cart"))
	app, shop := newApp(auth), newApp(auth)
	shop.Get("/cart", sayName)
	app.Mount("/shop", shop)
	url := listen(t, app)
	get(t, url+"/shop/cart").isSentToLogin()
	get(t, url+"/shop/cart", "Cookie", ada).is(200, "ada").setsLogin()
}

func TestContexts(t *testing.T) {
	type key struct{}
	auth, ada := newAuth(t, formsauth.Config{})
	app := fiber.New()
	app.Use(func(c *fiber.Ctx) error {
		c.SetUserContext(context.WithValue(context.Background(), key{}, "kept"))
		return c.Next()
	}, fiberauth.Middleware(auth))
	app.Get("/", func(c *fiber.Ctx) error {
		value := c.UserContext().Value(key{})
		c.SetUserContext(context.Background())
		return c.SendString(fmt.Sprint(value, " ", fiberauth.User(c).Name(), " ", formsauth.FromContext(c.Context()).Name()))
	})
	get(t, listen(t, app), "Cookie", ada).is(200, "kept ada ada")
}

// The file server resets the whole response for a 304.
func TestNotModified(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	app, dir := newApp(auth), folder(t)
	app.Static("/files", dir, fiber.Static{MaxAge: 60})
	app.Get("/sent", func(c *fiber.Ctx) error { return c.SendFile(filepath.Join(dir, "plan.txt")) })
	url := listen(t, app)
	for _, path := range []string{"/files/plan.txt", "/sent"} {
		modified := get(t, url+path).is(200, "plan").header.Get("Last-Modified")
		get(t, url+path, "Cookie", ada, "If-Modified-Since", modified).is(304, "").setsLogin()
	}
}

func TestEncryptCookieWithExcept(t *testing.T) {
	for _, order := range []string{"Outside", "Inside"} {
		t.Run(order, func(t *testing.T) {
			auth, ada := newAuth(t, formsauth.Config{})
			encrypt := encryptcookie.New(encryptcookie.Config{Key: encryptcookie.GenerateKey(), Except: []string{ticketCookie, expiryCookie}})
			app := fiber.New()
			if order == "Outside" {
				app.Use(encrypt, fiberauth.Middleware(auth))
			} else {
				app.Use(fiberauth.Middleware(auth), encrypt)
			}
			app.Get("/", func(c *fiber.Ctx) error { c.Cookie(&fiber.Cookie{Name: "theme", Value: "dark"}); return sayName(c) })
			app.Get("/out", signOut)
			url := listen(t, app)
			r := get(t, url, "Cookie", "theme=garbled; "+ada).is(200, "ada")
			if r.sets("+theme +" + ticketCookie + " +" + expiryCookie); t.Failed() {
				return
			}
			if _, err := strconv.ParseInt(r.cookies[2].Value, 10, 64); err != nil || r.cookies[0].Value == "dark" {
				t.Errorf("got %q, want a readable expiry and an encrypted theme", r.header["Set-Cookie"])
			}
			get(t, url, "Cookie", ticketCookie+"="+r.cookies[1].Value).is(200, "ada")
			get(t, url+"/out", "Cookie", ada).is(200, "<nil>").deletesLogin()
		})
	}
}

func TestSkipCache(t *testing.T) {
	for _, order := range []string{"Outside", "Inside"} {
		t.Run(order, func(t *testing.T) {
			auth, ada := newAuth(t, formsauth.Config{Rules: []formsauth.Rule{{Path: "/ruled", Allow: true, Users: []string{"ada", "bob"}}}})
			app, pages := fiber.New(), cache.New(cache.Config{Next: fiberauth.SkipCache, StoreResponseHeaders: true})
			if order == "Outside" {
				app.Use(pages, fiberauth.Middleware(auth))
			} else {
				app.Use(fiberauth.Middleware(auth), pages)
			}
			var runs atomic.Int32
			app.Get("/in", func(c *fiber.Ctx) error { return fiberauth.User(c).SignIn(formsauth.Login{Name: "bob"}) })
			app.Get("/logo", func(c *fiber.Ctx) error { return c.SendString(fmt.Sprint(runs.Add(1))) })
			app.Get("/theme", func(c *fiber.Ctx) error {
				c.Cookie(&fiber.Cookie{Name: "theme", Value: "dark"})
				return c.SendString(fmt.Sprint(runs.Add(1)))
			})
			app.Get("/required", fiberauth.Require(), sayName)
			app.Get("/ruled", sayName)
			url := listen(t, app)
			bob := ticketCookie + "=" + get(t, url+"/in").cookies[0].Value
			for _, path := range []string{"/required", "/ruled", "/required", "/ruled"} {
				get(t, url+path).isSentToLogin()
				get(t, url+path, "Cookie", ada).is(200, "ada").setsLogin()
				get(t, url+path, "Cookie", bob).is(200, "bob")
			}
			get(t, url+"/logo").is(200, "1")
			get(t, url+"/logo").is(200, "1").sets("")
			get(t, url+"/theme").is(200, "2")
			get(t, url+"/theme").is(200, "3")
		})
	}
}

func TestUnnormalizedResponseHeaders(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	app := newApp(auth, fiber.Config{DisableHeaderNormalizing: true})
	app.Get("/", func(c *fiber.Ctx) error {
		c.Set("cache-control", "public, max-age=60")
		c.Set("EXPIRES", "Fri, 01 Jan 2100 00:00:00 GMT")
		return sayName(c)
	})
	r := get(t, listen(t, app), "Cookie", ada).is(200, "ada")
	if r.setsLogin(); r.header.Get("Expires") != "" {
		t.Error("Expires has stayed")
	}
}

// The default Config.MaxCookieSize rests on this limit.
func TestHeaderLimit(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	for size, status := range map[int]int{0: 431, 8192: 200} {
		app := newApp(auth, fiber.Config{ReadBufferSize: size})
		app.Get("/", fiberauth.Require(), sayName)
		if got := get(t, listen(t, app), "Cookie", ada+"; other="+strings.Repeat("x", 4096)).status; got != status {
			t.Errorf("ReadBufferSize %d: status %d, want %d", size, got, status)
		}
	}
}
