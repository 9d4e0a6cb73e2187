package quirks

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/labstack/echo/v5"

	"github.com/formsauth/formsauth/adapters/echov5auth"
	formsauth "github.com/formsauth/formsauth/core"
)

// newEchoV5 puts the middleware after outer.
func newEchoV5(auth *formsauth.Auth, outer ...echo.MiddlewareFunc) *echo.Echo {
	e := echo.New()
	e.Use(append(outer, echov5auth.Middleware(auth))...)
	return e
}

// firstEchoV5 makes middleware that calls f, and goes on.
func firstEchoV5(f func(*echo.Context)) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c *echo.Context) error { f(c); return next(c) }
	}
}

func sayNameEchoV5(c *echo.Context) error { return c.String(200, echov5auth.User(c).Name()) }

func TestEchoV5NilAuth(t *testing.T) {
	panics(t, "formsauth.New", func() { echov5auth.Middleware(nil) })
}

func TestEchoV5ErrorHandler(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	var runs atomic.Int32
	e := newEchoV5(auth)
	e.HTTPErrorHandler = func(c *echo.Context, err error) {
		runs.Add(1)
		c.Response().Header().Set("Cache-Control", "public, max-age=60")
		_ = c.String(400, fmt.Sprint(echov5auth.User(c).Name(), ": ", err))
	}
	e.GET("/", func(*echo.Context) error { return http.ErrNoLocation })
	e.GET("/guarded", sayNameEchoV5, echov5auth.Require())
	url := listen(t, e)
	get(t, url, "Cookie", ada).is(400, "ada: "+http.ErrNoLocation.Error()).setsLogin()
	get(t, url+"/guarded").isSentToLogin()
	if n := runs.Load(); n != 1 {
		t.Errorf("the error handler ran %d times, want once", n)
	}
}

func TestEchoV5SignOutAndError(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newEchoV5(auth)
	e.GET("/", func(c *echo.Context) error {
		return echo.NewHTTPError(401, fmt.Sprint(echov5auth.User(c).SignOut() == nil))
	})
	get(t, listen(t, e), "Cookie", ada).is(401, `{"message":"true"}`).deletesLogin()
}

func TestEchoV5BesideWrapMiddleware(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	wrapped := echo.WrapMiddleware(func(next http.Handler) http.Handler { return next })
	e := newEchoV5(auth, wrapped)
	e.GET("/", sayNameEchoV5, wrapped, echov5auth.Require())
	e.GET("/error", func(*echo.Context) error { return echo.NewHTTPError(400, "failed") }, wrapped)
	url := listen(t, e)
	get(t, url, "Cookie", ada).is(200, "ada").setsLogin()
	get(t, url+"/error", "Cookie", ada).is(400, `{"message":"failed"}`).setsLogin()
}

func TestEchoV5ResponseStartedBeforeMiddleware(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newEchoV5(auth, firstEchoV5(func(c *echo.Context) { c.Response().WriteHeader(200) }))
	e.GET("/", func(c *echo.Context) error {
		_, err := fmt.Fprint(c.Response(), echov5auth.User(c).SignIn(formsauth.Login{Name: "bob"}))
		return err
	})
	get(t, listen(t, e), "Cookie", ada).is(200, formsauth.ErrResponseStarted.Error()).sets("")
}

func TestEchoV5RulesSeeRewrittenPath(t *testing.T) {
	auth, ada := newAuth(t, onlyAda("/admin"))
	e := newEchoV5(auth)
	e.Pre(firstEchoV5(func(c *echo.Context) { c.Request().URL.Path = strings.TrimPrefix(c.Request().URL.Path, "/en") }))
	e.GET("/admin", sayNameEchoV5)
	url := listen(t, e)
	get(t, url+"/en/admin").isSentToLogin()
	get(t, url+"/en/admin", "Cookie", ada).is(200, "ada")
}

func TestEchoV5RequireOnGroup(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newEchoV5(auth)
	e.Group("/admin", echov5auth.Require()).GET("/page", sayNameEchoV5)
	url := listen(t, e)
	get(t, url+"/admin/page").isSentToLogin()
	get(t, url+"/admin/unknown").isSentToLogin()
	get(t, url+"/admin/page", "Cookie", ada).is(200, "ada")
}

// echo takes a 103 for the final status, with or without this adapter, so a
// proxy that relays one has to write beneath echo's Response.
func TestEchoV5ReverseProxyAfterEarlyHints(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e, proxy := newEchoV5(auth), hintingProxy(t)
	e.GET("/", func(c *echo.Context) error {
		proxy.ServeHTTP(c.Response().(*echo.Response).ResponseWriter, c.Request())
		return nil
	})
	e.GET("/wrapped", echo.WrapHandler(proxy))
	url := listen(t, e)
	get(t, url, "Cookie", ada).is(202, "upstream").setsLogin()
	get(t, url+"/wrapped", "Cookie", ada).setsLogin()
}

func TestEchoV5UploadsAreRemoved(t *testing.T) {
	auth, _ := newAuth(t, formsauth.Config{})
	e := newEchoV5(auth)
	e.POST("/", func(c *echo.Context) error { spill(t, c.Request()); return nil })
	checkUpload(t, e)
}

type opaqueWriter struct{ http.ResponseWriter }

type unwrappingWriter struct{ http.ResponseWriter }

func (w unwrappingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestEchoV5OuterMiddlewareReplacesResponse(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	for name, wrap := range map[string]func(http.ResponseWriter) http.ResponseWriter{
		"WithUnwrap":    func(w http.ResponseWriter) http.ResponseWriter { return unwrappingWriter{w} },
		"WithoutUnwrap": func(w http.ResponseWriter) http.ResponseWriter { return opaqueWriter{w} },
	} {
		t.Run(name, func(t *testing.T) {
			e := newEchoV5(auth, firstEchoV5(func(c *echo.Context) { c.SetResponse(wrap(c.Response())) }))
			e.GET("/", sayNameEchoV5, echov5auth.Require())
			url := listen(t, e)
			get(t, url, "Cookie", ada).is(200, "ada").setsLogin()
			get(t, url).isSentToLogin()
		})
	}
}
