package interop_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/gofiber/fiber/v2"
	fiberv3 "github.com/gofiber/fiber/v3"
	"github.com/labstack/echo/v4"
	echov5 "github.com/labstack/echo/v5"
	"github.com/valyala/fasthttp"

	"github.com/formsauth/formsauth/adapters/echoauth"
	"github.com/formsauth/formsauth/adapters/echov5auth"
	"github.com/formsauth/formsauth/adapters/fiberauth"
	"github.com/formsauth/formsauth/adapters/fiberv3auth"
	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/authtest"
	"github.com/formsauth/formsauth/core/httpauth"
)

// Each context is made as that framework's users make one to call a handler.
func TestHandlerWithoutMiddlewareHasTheTestsUser(t *testing.T) {
	w := httptest.NewRecorder()
	r := authtest.WithUser(t, nil, httptest.NewRequest(http.MethodGet, "/", nil), formsauth.Login{Name: "ada", Roles: []string{"admin"}})

	g, _ := gin.CreateTestContext(w)
	g.Request = r
	v2 := fiber.New().AcquireCtx(new(fasthttp.RequestCtx))
	v2.SetUserContext(r.Context())
	v3 := fiberv3.New().AcquireCtx(new(fasthttp.RequestCtx))
	v3.SetContext(r.Context())

	for framework, user := range map[string]*formsauth.User{
		"net/http": httpauth.User(r), "gin": ginauth.User(g),
		"echo v4": echoauth.User(echo.New().NewContext(r, w)), "echo v5": echov5auth.User(echov5.New().NewContext(r, w)),
		"fiber v2": fiberauth.User(v2), "fiber v3": fiberv3auth.User(v3),
	} {
		if user.Name() != "ada" || !user.InRole("admin") || user.Err() != nil {
			t.Errorf("%s: the user has %+v and the error %v", framework, user.Ticket(), user.Err())
		}
	}
}
