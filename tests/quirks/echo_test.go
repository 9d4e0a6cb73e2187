package quirks

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/labstack/echo/v4"

	"github.com/formsauth/formsauth/adapters/echoauth"
	formsauth "github.com/formsauth/formsauth/core"
)

// newEcho puts the middleware after outer.
func newEcho(auth *formsauth.Auth, outer ...echo.MiddlewareFunc) *echo.Echo {
	e := echo.New()
	e.Use(append(outer, echoauth.Middleware(auth))...)
	return e
}

// firstEcho makes middleware that calls f, and goes on.
func firstEcho(f func(echo.Context)) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error { f(c); return next(c) }
	}
}

func sayNameEcho(c echo.Context) error { return c.String(200, echoauth.User(c).Name()) }

func TestEchoNilAuth(t *testing.T) { panics(t, "formsauth.New", func() { echoauth.Middleware(nil) }) }

func TestEchoErrorHandler(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	var runs atomic.Int32
	e := newEcho(auth)
	e.HTTPErrorHandler = func(err error, c echo.Context) {
		runs.Add(1)
		c.Response().Header().Set("Cache-Control", "public, max-age=60")
		_ = c.String(400, fmt.Sprint(echoauth.User(c).Name(), ": ", err))
	}
	e.GET("/", func(echo.Context) error { return http.ErrNoLocation })
	e.GET("/guarded", sayNameEcho, echoauth.Require())
	url := listen(t, e)
	get(t, url, "Cookie", ada).is(400, "ada: "+http.ErrNoLocation.Error()).setsLogin()
	get(t, url+"/guarded").isSentToLogin()
	if n := runs.Load(); n != 1 {
		t.Errorf("the error handler ran %d times, want once", n)
	}
}

func TestEchoSignOutAndError(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newEcho(auth)
	e.GET("/", func(c echo.Context) error {
		return echo.NewHTTPError(401, fmt.Sprint(echoauth.User(c).SignOut() == nil))
	})
	get(t, listen(t, e), "Cookie", ada).is(401, `{"message":"true"}`).deletesLogin()
}

func TestEchoBesideWrapMiddleware(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	wrapped := echo.WrapMiddleware(func(next http.Handler) http.Handler { return next })
	e := newEcho(auth, wrapped)
	e.GET("/", sayNameEcho, wrapped, echoauth.Require())
	e.GET("/error", func(echo.Context) error { return echo.NewHTTPError(400, "failed") }, wrapped)
	url := listen(t, e)
	get(t, url, "Cookie", ada).is(200, "ada").setsLogin()
	get(t, url+"/error", "Cookie", ada).is(400, `{"message":"failed"}`).setsLogin()
}

func TestEchoResponseStartedBeforeMiddleware(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newEcho(auth, firstEcho(func(c echo.Context) { c.Response().WriteHeader(200) }))
	e.GET("/", func(c echo.Context) error {
		_, err := fmt.Fprint(c.Response(), echoauth.User(c).SignIn(formsauth.Login{Name: "bob"}))
		return err
	})
	get(t, listen(t, e), "Cookie", ada).is(200, formsauth.ErrResponseStarted.Error()).sets("")
}

func TestEchoRulesSeeRewrittenPath(t *testing.T) {
	auth, ada := newAuth(t, onlyAda("/admin"))
	e := newEcho(auth)
	e.Pre(firstEcho(func(c echo.Context) { c.Request().URL.Path = strings.TrimPrefix(c.Request().URL.Path, "/en") }))
	e.GET("/admin", sayNameEcho)
	url := listen(t, e)
	get(t, url+"/en/admin").isSentToLogin()
	get(t, url+"/en/admin", "Cookie", ada).is(200, "ada")
}

func TestEchoRequireOnGroup(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newEcho(auth)
	e.Group("/admin", echoauth.Require()).GET("/page", sayNameEcho)
	url := listen(t, e)
	get(t, url+"/admin/page").isSentToLogin()
	get(t, url+"/admin/unknown").isSentToLogin()
	get(t, url+"/admin/page", "Cookie", ada).is(200, "ada")
}

// echo takes a 103 for the final status, with or without this adapter, so a
// proxy that relays one has to write beneath echo's Response.
func TestEchoReverseProxyAfterEarlyHints(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e, proxy := newEcho(auth), hintingProxy(t)
	e.GET("/", func(c echo.Context) error { proxy.ServeHTTP(c.Response().Writer, c.Request()); return nil })
	e.GET("/wrapped", echo.WrapHandler(proxy))
	url := listen(t, e)
	get(t, url, "Cookie", ada).is(202, "upstream").setsLogin()
	get(t, url+"/wrapped", "Cookie", ada).setsLogin()
}

func TestEchoUploadsAreRemoved(t *testing.T) {
	auth, _ := newAuth(t, formsauth.Config{})
	e := newEcho(auth)
	e.POST("/", func(c echo.Context) error { spill(t, c.Request()); return nil })
	checkUpload(t, e)
}
