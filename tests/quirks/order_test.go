package quirks

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	gincors "github.com/gin-contrib/cors"
	"github.com/gin-gonic/gin"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	fiber2 "github.com/gofiber/fiber/v2"
	adaptor2 "github.com/gofiber/fiber/v2/middleware/adaptor"
	compress2 "github.com/gofiber/fiber/v2/middleware/compress"
	cors2 "github.com/gofiber/fiber/v2/middleware/cors"
	csrf2 "github.com/gofiber/fiber/v2/middleware/csrf"
	etag2 "github.com/gofiber/fiber/v2/middleware/etag"
	"github.com/gofiber/fiber/v2/middleware/filesystem"
	helmet2 "github.com/gofiber/fiber/v2/middleware/helmet"
	redirect2 "github.com/gofiber/fiber/v2/middleware/redirect"
	rewrite2 "github.com/gofiber/fiber/v2/middleware/rewrite"
	timeout2 "github.com/gofiber/fiber/v2/middleware/timeout"
	"github.com/gofiber/fiber/v3"
	"github.com/gofiber/fiber/v3/middleware/adaptor"
	"github.com/gofiber/fiber/v3/middleware/compress"
	"github.com/gofiber/fiber/v3/middleware/cors"
	"github.com/gofiber/fiber/v3/middleware/csrf"
	"github.com/gofiber/fiber/v3/middleware/etag"
	"github.com/gofiber/fiber/v3/middleware/helmet"
	"github.com/gofiber/fiber/v3/middleware/redirect"
	"github.com/gofiber/fiber/v3/middleware/rewrite"
	"github.com/gofiber/fiber/v3/middleware/static"
	"github.com/gofiber/fiber/v3/middleware/timeout"
	gorillacsrf "github.com/gorilla/csrf"
	middleware4 "github.com/labstack/echo/v4/middleware"
	"github.com/labstack/echo/v5/middleware"
	rscors "github.com/rs/cors"

	formsauth "github.com/formsauth/formsauth/core"
)

func works(s *site) {
	s.keepsPrivate("/required", "/ruled")
	s.changesLogins()
	s.warnedOfNothing()
}

func TestMiddlewareWhoseOrderDoesNotMatter(t *testing.T) {
	const ample = time.Minute
	moved := map[string]string{"/old": "/ruled"}
	stacks{
		"TimeoutHandler":        onServeMux(func(next http.Handler) http.Handler { return http.TimeoutHandler(next, ample, "") }),
		"chi,Timeout":           onChi(chimiddleware.Timeout(ample)),
		"chi,Compress":          onChi(chimiddleware.Compress(5)),
		"chi,NoCache":           onChi(chimiddleware.NoCache),
		"echo,ContextTimeout":   onEcho(use, middleware4.ContextTimeout(ample)),
		"echo,Timeout":          onEcho(use, middleware4.TimeoutWithConfig(middleware4.TimeoutConfig{Timeout: ample})), //nolint:staticcheck // apps still use it
		"echo,Gzip":             onEcho(use, middleware4.Gzip()),
		"echov5,ContextTimeout": onEchoV5(use, middleware.ContextTimeout(ample)),
		"echov5,Gzip":           onEchoV5(use, middleware.Gzip()),
		"fiber,timeout":         onFiber(func() fiber2.Handler { return timeout2.NewWithContext((*fiber2.Ctx).Next, ample) }),
		"fiber,adaptor":         onFiber(func() fiber2.Handler { return adaptor2.HTTPMiddleware(unchanged) }),
		"fiber,compress":        onFiber(with(compress2.New)),
		"fiber,etag":            onFiber(with(etag2.New)),
		"fiber,redirect":        onFiber(with(redirect2.New, redirect2.Config{Rules: moved})),
		"fiberv3,timeout":       onFiberV3(func() fiber.Handler { return timeout.New(fiber.Ctx.Next, timeout.Config{Timeout: ample}) }),
		"fiberv3,adaptor":       onFiberV3(func() fiber.Handler { return adaptor.HTTPMiddleware(unchanged) }),
		"fiberv3,compress":      onFiberV3(with(compress.New)),
		"fiberv3,etag":          onFiberV3(with(etag.New)),
		"fiberv3,redirect":      onFiberV3(with(redirect.New, redirect.Config{RuleList: []redirect.Rule{{From: "/old", To: "/ruled"}}})),
	}.run(t, members(), works, before, after)
}

func TestAnETagIsOneUsersOwn(t *testing.T) {
	stacks{"fiber": onFiber(with(etag2.New)), "fiberv3": onFiberV3(with(etag.New))}.run(t, members(), func(s *site) {
		adas := "If-None-Match: " + s.do("GET /required", s.as("ada", fresh)).Header.Get("ETag")
		s.do("GET /required", adas, s.as("ada", due)).is(304, "").setsLogin()
		s.do("GET /required", adas, s.as("bob", fresh)).is(200, "page:bob")
		s.do("GET /required", adas).isSentToLogin()
	}, before, after)
}

func TestCORSComesBefore(t *testing.T) {
	const shop = "https://shop.example"
	config := members()
	config.TrustedOrigins = []string{shop}
	origins := config.TrustedOrigins
	all := stacks{
		"ServeMux": onServeMux(rscors.New(rscors.Options{AllowedOrigins: origins, AllowCredentials: true}).Handler),
		"gin":      onGin(gincors.New(gincors.Config{AllowOrigins: origins, AllowCredentials: true})),
		"echo":     onEcho(use, middleware4.CORSWithConfig(middleware4.CORSConfig{AllowOrigins: origins, AllowCredentials: true})),
		"echov5":   onEchoV5(use, middleware.CORSWithConfig(middleware.CORSConfig{AllowOrigins: origins, AllowCredentials: true})),
		"fiber":    onFiber(with(cors2.New, cors2.Config{AllowOrigins: shop, AllowCredentials: true})),
		"fiberv3":  onFiberV3(with(cors.New, cors.Config{AllowOrigins: origins, AllowCredentials: true})),
	}
	const from, fetch, asks, allows = "Origin: " + shop, "Sec-Fetch-Mode: cors", "Access-Control-Request-Method: POST", "Access-Control-Allow-Origin"
	all.run(t, config, func(s *site) {
		s.do("OPTIONS /ruled", from, fetch, asks).is(204, "").has(allows, shop)
		s.do("OPTIONS /_auth/extend", from, fetch, asks).is(204, "").has(allows, shop)
		s.do("GET /ruled", from, fetch).mentions(401, "Sign in").has(allows, shop)
		s.do("POST /_auth/extend", from, fetch, s.as("ada", due)).has(allows, shop).setsLogin()
		works(s)
	}, before)
	all.run(t, config, func(s *site) {
		s.do("OPTIONS /ruled", from, fetch, asks).mentions(401, "Sign in")
		s.do("OPTIONS /_auth/extend", from, fetch, asks).mentions(405, "POST")
	}, after)
}

func TestCSRFComesAfter(t *testing.T) {
	protect := gorillacsrf.Protect([]byte(formsauth.GenerateKey())[:32])
	all := stacks{
		"ServeMux": onServeMux(protect),
		"gin": onGin(func(c *gin.Context) {
			protect(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { c.Next() })).ServeHTTP(c.Writer, c.Request)
			c.Abort()
		}),
		"echo":    onEcho(use, middleware4.CSRF()),
		"echov5":  onEchoV5(use, middleware.CSRF()),
		"fiber":   onFiber(with(csrf2.New)),
		"fiberv3": onFiberV3(with(csrf.New)),
	}
	lacksToken := func(r reply) {
		if r.Status != 400 && r.Status != 403 {
			r.t.Errorf("got %d %q, want a refusal", r.Status, r.Body)
		}
	}
	all.run(t, members(), func(s *site) {
		s.do("POST /_auth/extend", s.as("ada", fresh)).mentions(200, "ada").setsLogin()
		s.do("POST /_auth/signout", s.as("ada", fresh)).deletesLogin()
		lacksToken(s.do("POST /required", s.as("ada", fresh)))
	}, after)
	all.run(t, members(), func(s *site) { lacksToken(s.do("POST /_auth/extend", s.as("ada", fresh))) }, before)
}

func TestRewritersComeBefore(t *testing.T) {
	rules := map[string]string{"/old": "/ruled"}
	all := stacks{
		"chi":     onChi(chimiddleware.PathRewrite("/old", "/ruled")),
		"echo":    onEcho(pre, middleware4.Rewrite(rules)),
		"echov5":  onEchoV5(pre, middleware.Rewrite(rules)),
		"fiber":   onFiber(with(rewrite2.New, rewrite2.Config{Rules: rules})),
		"fiberv3": onFiberV3(with(rewrite.New, rewrite.Config{RuleList: []rewrite.Rule{{From: "/old", To: "/ruled"}}})),
	}
	all.run(t, members(), func(s *site) { s.keepsPrivate("/old"); works(s) }, before)
	all.run(t, members(), func(s *site) {
		works(s)
		s.do("GET /old")
		s.do("GET /old")
		s.warned("before Middleware")
	}, after)
}

func TestMethodOverrideComesBefore(t *testing.T) {
	const asDelete = "X-HTTP-Method-Override: DELETE"
	all := stacks{"echo": onEcho(pre, middleware4.MethodOverride()), "echov5": onEchoV5(pre, middleware.MethodOverride())}
	all.run(t, members(), func(s *site) {
		s.do("POST /open", asDelete).isSentToLogin()
		s.do("POST /open", asDelete, s.as("ada", fresh)).is(200, "page:ada")
		s.do("POST /required", "X-HTTP-Method-Override: GET", "Sec-Fetch-Site: cross-site", s.as("ada", fresh)).mentions(403, "another origin")
	}, before)
	all.run(t, members(), func(s *site) {
		s.do("POST /open", asDelete)
		s.warned("before Middleware")
	}, after)
}

func TestStaticFilesComeAfter(t *testing.T) {
	root := t.TempDir()
	must(t, os.Mkdir(filepath.Join(root, "ruled"), 0o700))
	must(t, os.WriteFile(filepath.Join(root, "ruled", "plan.txt"), []byte("plan"), 0o600))
	files := http.FileServer(http.Dir(root))
	all := stacks{
		"ServeMux": onServeMux(func(http.Handler) http.Handler { return files }),
		"gin":      onGin(func(c *gin.Context) { files.ServeHTTP(c.Writer, c.Request); c.Abort() }),
		"echo":     onEcho(use, middleware4.Static(root)),
		"echov5":   onEchoV5(use, middleware.StaticWithConfig(middleware.StaticConfig{Filesystem: os.DirFS(root)})),
		"fiber":    onFiber(with(filesystem.New, filesystem.Config{Root: http.Dir(root)})),
		"fiberv3":  onFiberV3(func() fiber.Handler { return static.New(root) }),
	}
	all.run(t, members(), func(s *site) {
		s.do("GET /ruled/plan.txt", s.as("ada", fresh)).is(200, "plan").has("Cache-Control", "private, no-cache")
		s.do("GET /ruled/plan.txt", s.as("eve", fresh)).mentions(403, "may not")
		s.do("GET /ruled/plan.txt").isSentToLogin()
	}, after)
	all.run(t, members(), func(s *site) { s.do("GET /ruled/plan.txt").is(200, "plan") }, before)
}

// On plain HTTP a browser sends no fetch metadata, and under helmet's default
// policy it hides a form's origin.
func TestHelmetOnPlainHTTP(t *testing.T) {
	stacks{"fiber": onFiber(with(helmet2.New)), "fiberv3": onFiberV3(with(helmet.New))}.run(t, members(), func(s *site) {
		s.do("GET /open").has("Referrer-Policy", "no-referrer")
		s.do("POST /in", "Origin: null").mentions(200, "Referrer-Policy").sets("")
		s.do("POST /required", "Origin: null", s.as("ada", fresh)).mentions(403, "Referrer-Policy")
		s.warned("Referrer-Policy")
	}, before, after)
	stacks{
		"fiber":   onFiber(with(helmet2.New, helmet2.Config{ReferrerPolicy: "same-origin"})),
		"fiberv3": onFiberV3(with(helmet.New, helmet.Config{ReferrerPolicy: "same-origin"})),
	}.run(t, members(), func(s *site) {
		s.do("GET /open").has("Referrer-Policy", "same-origin")
		s.leavesSignedIn(s.do("POST /in", "Origin: "+s.url), "bob")
	}, before, after)
}
