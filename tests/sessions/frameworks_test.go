package sessions_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/gofiber/fiber/v2"
	"github.com/labstack/echo/v4"

	"github.com/formsauth/formsauth/adapters/echoauth"
	"github.com/formsauth/formsauth/adapters/fiberauth"
	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

// A page is a handler for any framework. On fiber r is nil, and the strings that
// query returns point into a buffer that is used again.
type page func(u *formsauth.User, r *http.Request, query func(string) string) string

// serve starts a page on loopback, and returns its URL.
func serve(t *testing.T, framework string, auth *formsauth.Auth, p page) string {
	var handler http.Handler
	switch framework {
	case "net/http":
		handler = httpauth.Middleware(auth)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, p(httpauth.User(r), r, r.FormValue))
		}))
	case "gin":
		gin.SetMode(gin.ReleaseMode)
		engine := gin.New()
		engine.Use(ginauth.Middleware(auth))
		engine.GET("/", func(c *gin.Context) { c.String(http.StatusOK, "%s", p(ginauth.User(c), c.Request, c.Query)) })
		handler = engine
	case "echo":
		e := echo.New()
		e.Use(echoauth.Middleware(auth))
		e.GET("/", func(c echo.Context) error {
			return c.String(http.StatusOK, p(echoauth.User(c), c.Request(), c.QueryParam))
		})
		handler = e
	case "fiber":
		app := fiber.New(fiber.Config{DisableStartupMessage: true})
		app.Use(fiberauth.Middleware(auth))
		app.Get("/", func(c *fiber.Ctx) error {
			return c.SendString(p(fiberauth.User(c), nil, func(key string) string { return c.Query(key) }))
		})
		return listen(t, app.Listener, app.Shutdown)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func sessionPage(t *testing.T, store *sessionstore.Coordinator) page {
	return func(u *formsauth.User, r *http.Request, query func(string) string) string {
		s, err := store.Session(u)
		apptest.Check(t, err)
		if r != nil {
			gorillas, err := store.Get(r, "app")
			apptest.Check(t, err)
			apptest.Equal(t, "gorilla's session", gorillas, s)
		}
		if name := query("signin"); name != "" {
			apptest.Check(t, u.SignIn(formsauth.Login{Name: name}))
		}
		if query("signout") != "" {
			apptest.Check(t, u.SignOut())
		}
		if key := query("key"); key != "" {
			s.Values[key] = query("value")
			s.AddFlash(query("value"))
		}
		return fmt.Sprint(u.Name(), "|", s.Values["cart"], "|", s.Values["_flash"])
	}
}

func TestFrameworks(t *testing.T) {
	onStores(t, func(t *testing.T, newRig rigMaker) {
		for _, framework := range []string{"net/http", "gin", "fiber", "echo"} {
			for mode, afterIdling := range map[sessionstore.Mode]string{
				sessionstore.Follow:      "ada|tea|[tea]",
				sessionstore.End:         "|<nil>|<nil>",
				sessionstore.Independent: "ada|<nil>|<nil>",
			} {
				t.Run(framework+" "+string(mode), func(t *testing.T) {
					r := newRig(t)
					app := r.app(formsauth.Config{}, sessionstore.Config{Mode: mode, Timeout: 10 * time.Minute})
					url, b := serve(t, framework, app.Auth, sessionPage(t, app.Sessions)), r.Browser()

					b.Fetch(url + "/?key=cart&value=tea")
					apptest.Equal(t, "cookies at sign-in", len(b.Fetch(url+"/?signin=ada").Set), 3)
					for i := range 10 { // these overwrite fiber's buffers
						x := strings.Repeat(fmt.Sprint(i), 4)
						r.Browser().Fetch(url + "/?key=" + x + "&value=" + x + "&signin=" + x)
					}
					for range 5 {
						r.Pass(9 * time.Minute)
						apptest.Equal(t, "while active", b.Fetch(url).Body, "ada|tea|[tea]")
					}
					r.Pass(9 * time.Minute)
					b.Fetch(url + "/_auth/status")
					r.Pass(5 * time.Minute)
					apptest.Equal(t, "after idling", b.Fetch(url).Body, afterIdling)

					b.Fetch(url + "/?signin=bob&key=cart&value=jam")
					apptest.Equal(t, "the next user", b.Fetch(url).Body, "bob|jam|[jam]")
					copied := b.Copy()
					b.Fetch(url + "/?signout=1")
					apptest.Equal(t, "cookie after sign-out", b.Cookie(app.Cookie), "")
					apptest.Equal(t, "a copy after sign-out", copied.Fetch(url).Body, "|<nil>|<nil>")
				})
			}
		}
	})
}
