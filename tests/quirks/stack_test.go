package quirks

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	fiber2 "github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v3"
	echo4 "github.com/labstack/echo/v4"
	"github.com/labstack/echo/v5"

	"github.com/formsauth/formsauth/adapters/echoauth"
	"github.com/formsauth/formsauth/adapters/echov5auth"
	"github.com/formsauth/formsauth/adapters/fiberauth"
	"github.com/formsauth/formsauth/adapters/fiberv3auth"
	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// A page is a route of the app that every stack serves.
type page struct {
	method, path string
	require      bool
	cacheControl string
	answer       func(*formsauth.User) string
}

var pages = []page{
	{"GET", "/open", false, "", pageOf},
	{"GET", "/required", true, "", pageOf},
	{"POST", "/required", true, "", pageOf},
	{"GET", "/required/kept", true, "max-age=60", pageOf},
	{"GET", "/ruled", false, "", pageOf},
	{"GET", "/ruled/kept", false, "max-age=60", pageOf},
	{"DELETE", "/open", false, "", pageOf},
	{"POST", "/in", false, "", func(u *formsauth.User) string { return fmt.Sprint(u.SignIn(formsauth.Login{Name: "bob"})) }},
	{"POST", "/out", false, "", farewell},
	{"GET", "/out", false, "", farewell},
	{"POST", "/first", false, "", func(u *formsauth.User) string { return fmt.Sprint(u.BeginSignIn(formsauth.Login{Name: "ada"})) }},
	{"GET", "/code", false, "", func(u *formsauth.User) string { who, _ := u.PendingSignIn(); return "code:" + who.Name }},
}

// members keeps "/ruled", and DELETE of "/open", for ada and bob.
func members() formsauth.Config {
	return formsauth.Config{Rules: []formsauth.Rule{
		{Path: "/ruled", Allow: true, Users: []string{"ada", "bob"}},
		{Path: "/open", Users: []string{"?"}, Methods: []string{"DELETE"}},
		{Path: "/open", Allow: true, Users: []string{"*"}},
	}}
}

func pageOf(u *formsauth.User) string { return "page:" + u.Name() }

func farewell(u *formsauth.User) string {
	name := u.Name()
	if err := u.SignOut(); err != nil {
		return err.Error()
	}
	return "bye:" + name
}

// An order says where other middleware stands in relation to formsauth's.
type order string

const before, after order = "Before", "After"

func arrange[M any](o order, ours, theirs M) []M {
	if o == before {
		return []M{theirs, ours}
	}
	return []M{ours, theirs}
}

// A stack serves the pages on one framework, with one other middleware.
type stack func(t *testing.T, auth *formsauth.Auth, o order) (url string)

// stacks go by the name of that middleware.
type stacks map[string]stack

// run gives test a new app for each stack and order.
func (all stacks) run(t *testing.T, config formsauth.Config, test func(*site), orders ...order) {
	for name, serve := range all {
		for _, o := range orders {
			t.Run(name+"/"+string(o), func(t *testing.T) {
				s := newSite(t, config)
				s.url = serve(t, s.auth, o)
				test(s)
			})
		}
	}
}

type httpMiddleware = func(http.Handler) http.Handler

func (p page) handler() http.Handler {
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if p.cacheControl != "" {
			w.Header().Set("Cache-Control", p.cacheControl)
		}
		fmt.Fprint(w, p.answer(httpauth.User(r)))
	})
	if p.require {
		return httpauth.Require()(handler)
	}
	return handler
}

func onServeMux(other httpMiddleware) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		mux := http.NewServeMux()
		for _, p := range pages {
			mux.Handle(p.method+" "+p.path, p.handler())
		}
		chain := arrange(o, httpauth.Middleware(auth), other)
		return listen(t, chain[0](chain[1](mux)))
	}
}

func onChi(other httpMiddleware) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		r := chi.NewRouter()
		r.Use(arrange(o, httpauth.Middleware(auth), other)...)
		for _, p := range pages {
			r.Method(p.method, p.path, p.handler())
		}
		return listen(t, r)
	}
}

func onGin(other gin.HandlerFunc) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		e := gin.New()
		e.Use(arrange(o, ginauth.Middleware(auth), other)...)
		for _, p := range pages {
			e.Handle(p.method, p.path, append(only(p.require, ginauth.Require()), func(c *gin.Context) {
				if p.cacheControl != "" {
					c.Header("Cache-Control", p.cacheControl)
				}
				c.String(200, "%s", p.answer(ginauth.User(c)))
			})...)
		}
		return listen(t, e)
	}
}

// A phase is echo's Pre, which runs before routing, or its Use.
type phase bool

const pre, use phase = true, false

func onEcho(in phase, other echo4.MiddlewareFunc) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		e := echo4.New()
		if chain := arrange(o, echoauth.Middleware(auth), other); in == pre {
			e.Pre(chain...)
		} else {
			e.Use(chain...)
		}
		for _, p := range pages {
			e.Add(p.method, p.path, func(c echo4.Context) error {
				if p.cacheControl != "" {
					c.Response().Header().Set("Cache-Control", p.cacheControl)
				}
				return c.String(200, p.answer(echoauth.User(c)))
			}, only(p.require, echoauth.Require())...)
		}
		return listen(t, e)
	}
}

func onEchoV5(in phase, other echo.MiddlewareFunc) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		e := echo.New()
		if chain := arrange(o, echov5auth.Middleware(auth), other); in == pre {
			e.Pre(chain...)
		} else {
			e.Use(chain...)
		}
		for _, p := range pages {
			e.Add(p.method, p.path, func(c *echo.Context) error {
				if p.cacheControl != "" {
					c.Response().Header().Set("Cache-Control", p.cacheControl)
				}
				return c.String(200, p.answer(echov5auth.User(c)))
			}, only(p.require, echov5auth.Require())...)
		}
		return listen(t, e)
	}
}

// onFiber takes a constructor, since fiber's middleware often holds a store.
func onFiber(other func() fiber2.Handler) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		app := fiber2.New()
		for _, handler := range arrange(o, fiberauth.Middleware(auth), other()) {
			app.Use(handler)
		}
		return listenFiber(t, withFiberPages(app))
	}
}

func withFiberPages(app *fiber2.App) *fiber2.App {
	for _, p := range pages {
		app.Add(p.method, p.path, append(only(p.require, fiberauth.Require()), func(c *fiber2.Ctx) error {
			if p.cacheControl != "" {
				c.Set("Cache-Control", p.cacheControl)
			}
			return c.SendString(p.answer(fiberauth.User(c)))
		})...)
	}
	return app
}

func onFiberV3(other func() fiber.Handler) stack {
	return func(t *testing.T, auth *formsauth.Auth, o order) string {
		app := fiber.New()
		for _, handler := range arrange(o, fiberv3auth.Middleware(auth), other()) {
			app.Use(handler)
		}
		return listenFiberV3(t, withFiberV3Pages(app))
	}
}

func withFiberV3Pages(app *fiber.App) *fiber.App {
	for _, p := range pages {
		chain := append(only[any](p.require, fiberv3auth.Require()), func(c fiber.Ctx) error {
			if p.cacheControl != "" {
				c.Set("Cache-Control", p.cacheControl)
			}
			return c.SendString(p.answer(fiberv3auth.User(c)))
		})
		app.Add([]string{p.method}, p.path, chain[0], chain[1:]...)
	}
	return app
}

// with makes a constructor of one of fiber's New functions.
func with[C, H any](build func(...C) H, config ...C) func() H {
	return func() H { return build(config...) }
}

func only[M any](wanted bool, m M) []M {
	if wanted {
		return []M{m}
	}
	return nil
}
