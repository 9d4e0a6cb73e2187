package quirks

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	fiber2 "github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v3"
	"github.com/gorilla/mux"
	echo4 "github.com/labstack/echo/v4"
	middleware4 "github.com/labstack/echo/v4/middleware"
	"github.com/labstack/echo/v5"
	"github.com/labstack/echo/v5/middleware"

	"github.com/formsauth/formsauth/adapters/fiberauth"
	"github.com/formsauth/formsauth/adapters/fiberv3auth"
	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

var (
	loginForm    = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "form") })
	personalPage = page{answer: pageOf}.handler()
	guardedPage  = page{answer: pageOf, require: true}.handler()
)

// around serves a router inside the middleware.
func around(t *testing.T, config formsauth.Config, router http.Handler) *site {
	s := newSite(t, config)
	s.url = listen(t, httpauth.Middleware(s.auth)(router))
	return s
}

func TestChiParameterIsNotTheLoginPage(t *testing.T) {
	for name, add := range map[string]func(chi.Router){
		"With": func(r chi.Router) { r.With(httpauth.Require()).Method("POST", "/{project}", personalPage) },
		"Group": func(r chi.Router) {
			r.Group(func(r chi.Router) { r.Use(httpauth.Require()); r.Method("POST", "/{project:[a-z]+}", personalPage) })
		},
		"Route": func(r chi.Router) {
			r.Route("/{project}", func(r chi.Router) { r.Use(httpauth.Require()); r.Method("POST", "/", personalPage) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := chi.NewRouter()
			r.Get("/login", loginForm)
			add(r)
			s := around(t, formsauth.Config{}, r)
			s.do("GET /login").is(200, "form")
			s.do("POST /login").isSentToLogin()
			s.do("POST /login", s.as("ada", fresh)).is(200, "page:ada")
		})
	}
}

func TestChiGuardedLoginPage(t *testing.T) {
	r := chi.NewRouter()
	r.With(httpauth.Require()).Get("/{lang}/login", loginForm)
	s := around(t, formsauth.Config{LoginURL: "/en/login", StrictLoginPage: true}, r)
	s.do("GET /en/login").is(200, "form")
	s.do("GET /fr/login").isSentToLogin()
	s.warnedOfNothing()
}

// gorilla/mux does not tell its routes, and chi knows none before routing.
func TestARouteThatMayBeTheLoginPage(t *testing.T) {
	chiCatchAll, chiWhole, gorillaCatchAll, gorillaParameter := chi.NewRouter(), chi.NewRouter(), mux.NewRouter(), mux.NewRouter()
	chiCatchAll.Handle("/*", guardedPage)
	chiWhole.Use(httpauth.Require())
	chiWhole.Handle("/{project}", personalPage)
	gorillaCatchAll.PathPrefix("/").Handler(guardedPage)
	gorillaParameter.Handle("/{project}", guardedPage)
	for name, router := range map[string]http.Handler{
		"chi,CatchAll": chiCatchAll, "chi,Use": chiWhole, "gorilla,CatchAll": gorillaCatchAll, "gorilla,Parameter": gorillaParameter,
	} {
		t.Run(name, func(t *testing.T) {
			s := around(t, formsauth.Config{}, router)
			s.do("GET /login").is(200, "page:")
			s.do("POST /login").is(200, "page:")
			s.warned("Config.StrictLoginPage")

			s = around(t, formsauth.Config{StrictLoginPage: true}, router)
			s.do("GET /login").mentions(500, "Config.LoginURL")
			s.do("POST /login").isSentToLogin()
			s.keepsPrivate("/other")
		})
	}
}

func TestRulesBeforeRouting(t *testing.T) {
	onChi := func(config formsauth.Config) *site {
		s, r := newSite(t, config), chi.NewRouter()
		r.Use(httpauth.Middleware(s.auth))
		r.Get("/login", loginForm)
		r.Method("POST", "/{project}", personalPage)
		s.url = listen(t, r)
		return s
	}
	config := onlyAda("/")
	s := onChi(config)
	s.do("GET /login").is(200, "form")
	s.warnedOfNothing()
	s.do("POST /login").is(200, "page:")
	s.warned("Config.StrictLoginPage")

	config.StrictLoginPage = true
	onChi(config).do("GET /login").mentions(500, "outside Require and Config.Rules")

	config.Rules = append(config.Rules, formsauth.Rule{Path: "/login", Allow: true, Users: []string{"*"}, Methods: []string{"GET"}})
	gorilla := mux.NewRouter()
	gorilla.Handle("/login", loginForm).Methods("GET")
	gorilla.Handle("/{project}", personalPage)
	for _, s := range []*site{onChi(config), around(t, config, gorilla)} {
		s.do("GET /login").is(200, "form")
		s.do("POST /login").isSentToLogin()
		s.warnedOfNothing()
	}
}

func TestGorillaStrictLoginPageOutsideTheGuard(t *testing.T) {
	r := mux.NewRouter()
	r.Handle("/login", loginForm).Methods("GET")
	r.Handle("/{project}", guardedPage)
	s := around(t, formsauth.Config{StrictLoginPage: true}, r)
	s.do("GET /login").is(200, "form")
	s.do("POST /login").isSentToLogin()
	s.warnedOfNothing()
}

func TestChiURLFormat(t *testing.T) {
	config := members()
	config.RulesIgnoreExtensions = true
	stacks{"chi": onChi(chimiddleware.URLFormat)}.run(t, config, func(s *site) {
		s.keepsPrivate("/ruled", "/ruled.json", "/ruled.", "/ruled%2Ejson", "/ruled/kept.xml", "/required.json")
		s.do("GET /open.json").is(200, "page:")
		s.warnedOfNothing()
	}, before, after)
}

func TestChiMount(t *testing.T) {
	mounted := func(config formsauth.Config, wrap httpMiddleware) *site {
		s, shop, r := newSite(t, config), chi.NewRouter(), chi.NewRouter()
		shop.Use(httpauth.Middleware(s.auth))
		shop.Get("/login", loginForm)
		shop.Handle("/ruled", personalPage)
		r.Mount("/shop", wrap(shop))
		s.url = listen(t, r)
		return s
	}
	config := members()
	config.BaseURL = "/shop"
	s := mounted(config, unchanged)
	s.keepsPrivate("/shop/ruled")
	s.warned("http.StripPrefix")

	// The two fixes that the warning names.
	spelledOut := onlyAda("/shop/ruled")
	spelledOut.LoginURL, spelledOut.EndpointPath = "/shop/login", "/shop/_auth/"
	for _, s := range []*site{
		mounted(config, func(shop http.Handler) http.Handler { return http.StripPrefix("/shop", shop) }),
		mounted(spelledOut, unchanged),
	} {
		s.do("GET /shop/ruled").has("Location", "/shop/login?ReturnUrl=%2Fshop%2Fruled")
		s.do("GET /shop/ruled", s.as("ada", fresh)).is(200, "page:ada")
		s.do("GET /shop/login").is(200, "form")
		s.do("GET /shop/_auth/status", s.as("ada", fresh)).mentions(200, "ada")
		s.warnedOfNothing()
	}
}

func TestARouterThatAddsASlash(t *testing.T) {
	onEcho := func(code int) func(*formsauth.Auth) http.Handler {
		return func(auth *formsauth.Auth) http.Handler {
			e := newEcho(auth)
			e.Pre(middleware4.AddTrailingSlashWithConfig(middleware4.TrailingSlashConfig{RedirectCode: code}))
			e.GET("/login/", echo4.WrapHandler(loginForm))
			return e
		}
	}
	onEchoV5 := func(code int) func(*formsauth.Auth) http.Handler {
		return func(auth *formsauth.Auth) http.Handler {
			e := newEchoV5(auth)
			e.Pre(middleware.AddTrailingSlashWithConfig(middleware.AddTrailingSlashConfig{RedirectCode: code}))
			e.GET("/login/", echo.WrapHandler(loginForm))
			return e
		}
	}
	for name, build := range map[string]func(*formsauth.Auth) http.Handler{
		"ServeMux": func(auth *formsauth.Auth) http.Handler {
			mux := http.NewServeMux()
			mux.Handle("/login/", loginForm)
			return httpauth.Middleware(auth)(mux)
		},
		"echo": onEcho(0), "echo,Redirect": onEcho(308), "echov5": onEchoV5(0), "echov5,Redirect": onEchoV5(308),
	} {
		t.Run(name, func(t *testing.T) {
			config := onlyAda("/")
			s := newSite(t, config)
			s.url = listen(t, build(s.auth))
			s.follow("/cart").mentions(500, "Config.LoginURL")
			s.follow("/_auth/status").mentions(200, `"authenticated":false`)

			config.LoginURL = "/login/"
			s = newSite(t, config)
			s.url = listen(t, build(s.auth))
			s.follow("/cart").is(200, "form")
			s.warnedOfNothing()
		})
	}
}

// follow gives up after as many redirects as browsers do.
func (s *site) follow(target string) (r reply) {
	s.t.Helper()
	for range 20 {
		r = s.do("GET " + target)
		if target = r.Header.Get("Location"); target == "" {
			break
		}
	}
	return r
}

func TestARouteAddedBeforeUse(t *testing.T) {
	stacks{
		"gin": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			r := gin.New()
			r.GET("/ruled", sayNameGin)
			r.GET("/required", ginauth.Require(), sayNameGin)
			r.Use(ginauth.Middleware(auth))
			return listen(t, r)
		},
		"fiber": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			app := withFiberPages(fiber2.New())
			app.Use(fiberauth.Middleware(auth))
			return listenFiber(t, app)
		},
		"fiberv3": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			app := withFiberV3Pages(fiber.New())
			app.Use(fiberv3auth.Middleware(auth))
			return listenFiberV3(t, app)
		},
	}.run(t, members(), func(s *site) {
		s.do("GET /ruled").mentions(200, "")
		s.do("GET /required", s.as("ada", fresh)).mentions(500, "before the routes")
	}, before)
}

func TestFromContextWithGinsContext(t *testing.T) {
	for _, fallback := range []bool{false, true} {
		s := newSite(t, members())
		e := newGin(s.auth)
		e.ContextWithFallback = fallback
		e.GET("/ruled", func(c *gin.Context) { c.String(200, "%s", pageOf(formsauth.FromContext(c))) })
		e.GET("/ruled/copy", func(c *gin.Context) { c.String(200, "%s", pageOf(formsauth.FromContext(c.Copy()))) })
		e.GET("/ruled/derived", func(c *gin.Context) {
			ctx, cancel := context.WithTimeout(c, time.Minute)
			defer cancel()
			c.String(200, "%s", pageOf(formsauth.FromContext(ctx)))
		})
		s.url = listen(t, e)
		s.keepsPrivate("/ruled", "/ruled/copy", "/ruled/derived")
	}
}

// Each of these changes the path after the rules, and bypasses none.
func TestHarmlessRewritesGiveNoWarning(t *testing.T) {
	config := onlyAda("/")
	config.Rules = append(config.Rules, formsauth.Rule{Path: "/open", Allow: true, Users: []string{"*"}})
	s, files := newSite(t, config), http.Dir(folder(t))
	e := newGin(s.auth)
	e.GET("/open/plan", func(c *gin.Context) { c.FileFromFS("/plan.txt", files) })
	e.GET("/open/again", func(c *gin.Context) { c.Request.URL.Path = "/cart"; e.HandleContext(c) })
	e.GET("/open/moved", func(c *gin.Context) { c.Request.URL.Path = "/open/other"; sayNameGin(c) })
	e.GET("/login", func(c *gin.Context) {
		c.Request.URL.Path = "/plan.txt"
		http.FileServer(files).ServeHTTP(c.Writer, c.Request)
	})
	s.url = listen(t, e)
	s.do("GET /open/plan").is(200, "plan")
	s.do("GET /open/again").isSentToLogin()
	s.do("GET /open/moved").is(200, "")
	s.do("GET /login").is(200, "plan")
	s.warnedOfNothing()
}
