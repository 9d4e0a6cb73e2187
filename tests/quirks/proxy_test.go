package quirks

import (
	"net/http"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/gin-gonic/gin"
	fiber2 "github.com/gofiber/fiber/v2"
	adaptor2 "github.com/gofiber/fiber/v2/middleware/adaptor"
	proxy2 "github.com/gofiber/fiber/v2/middleware/proxy"
	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/adaptor"
	"github.com/gofiber/fiber/v3/middleware/proxy"
	middleware4 "github.com/labstack/echo/v4/middleware"
	"github.com/labstack/echo/v5/middleware"

	"github.com/formsauth/formsauth/adapters/fiberauth"
	"github.com/formsauth/formsauth/adapters/fiberv3auth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
	"github.com/formsauth/formsauth/tests/internal/web"
)

func unchanged(next http.Handler) http.Handler { return next }

// The gateway has the rules and a list of revocations of its own, so it does not
// hear of what the upstream revokes.
func TestAGatewayUndoesNoChangeOfLogin(t *testing.T) {
	config := members()
	config.Codec = web.NewKeys(t)
	upstream, err := url.Parse(onServeMux(unchanged)(t, newSite(t, formsauth.Config{Codec: config.Codec}).auth, after))
	must(t, err)
	reverse := httputil.NewSingleHostReverseProxy(upstream)
	stacks{
		"ServeMux": onServeMux(func(http.Handler) http.Handler { return reverse }),
		"gin":      onGin(func(c *gin.Context) { reverse.ServeHTTP(c.Writer, c.Request); c.Abort() }),
		"echo":     onEcho(use, middleware4.Proxy(middleware4.NewRoundRobinBalancer([]*middleware4.ProxyTarget{{URL: upstream}}))),
		"echov5":   onEchoV5(use, middleware.Proxy(middleware.NewRoundRobinBalancer([]*middleware.ProxyTarget{{URL: upstream}}))),
		"fiber":    onFiber(func() fiber2.Handler { return proxy2.Balancer(proxy2.Config{Servers: []string{upstream.Host}}) }),
		"fiberv3": onFiberV3(func() fiber.Handler {
			onLoopback := proxy.DefaultSecurityPolicy()
			onLoopback.AllowPrivateIPs = true
			return proxy.Balancer(proxy.Config{Servers: []string{upstream.Host}, SecurityPolicy: &onLoopback})
		}),
	}.run(t, config, func(s *site) {
		s.changesLogins()
		s.leavesSignedIn(s.do("POST /in", "Cookie: "+expiryCookie+"=5"), "bob")
		s.do("GET /required", s.as("ada", due)).setsLogin()
		s.keepsPrivate("/required", "/ruled")
		s.do("GET /ruled", s.as("ada", fresh)).has("Cache-Control", "private, no-cache")
		s.warnedOfNothing()
	}, after)
}

func TestNetHTTPHandlersInFiber(t *testing.T) {
	mux := http.NewServeMux()
	for _, p := range pages {
		mux.Handle(p.method+" "+p.path, p.handler())
	}
	stacks{
		"fiber":   onFiber(func() fiber2.Handler { return adaptor2.HTTPHandler(mux) }),
		"fiberv3": onFiberV3(func() fiber.Handler { return adaptor.HTTPHandler(mux) }),
	}.run(t, members(), works, after)
}

func TestFiberInNetHTTP(t *testing.T) {
	stacks{
		"fiber": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			app := fiber2.New()
			app.Use(fiberauth.Middleware(auth))
			return listen(t, httpauth.Middleware(auth)(adaptor2.FiberApp(withFiberPages(app))))
		},
		"fiberv3": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			app := fiber.New()
			app.Use(fiberv3auth.Middleware(auth))
			return listen(t, httpauth.Middleware(auth)(adaptor.FiberApp(withFiberV3Pages(app))))
		},
	}.run(t, members(), works, after)
}

// fiber's adaptor runs net/http's middleware to its end before the handler.
func TestTheWrongAdapterOnFiberLetsNobodyIn(t *testing.T) {
	stacks{
		"fiber": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			app := fiber2.New()
			app.Use(adaptor2.HTTPMiddleware(httpauth.Middleware(auth)))
			return listenFiber(t, withFiberPages(app))
		},
		"fiberv3": func(t *testing.T, auth *formsauth.Auth, _ order) string {
			app := fiber.New()
			app.Use(adaptor.HTTPMiddleware(httpauth.Middleware(auth)))
			return listenFiberV3(t, withFiberV3Pages(app))
		},
	}.run(t, members(), func(s *site) {
		s.do("GET /ruled").isSentToLogin()
		s.do("GET /required").mentions(500, "Middleware")
		s.do("POST /out", s.as("ada", fresh)).mentions(200, "Middleware")
	}, after)
}
