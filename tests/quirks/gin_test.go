package quirks

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// newGin puts the middleware after outer.
func newGin(auth *formsauth.Auth, outer ...gin.HandlerFunc) *gin.Engine {
	e := gin.New()
	e.Use(append(outer, ginauth.Middleware(auth))...)
	return e
}

func sayNameGin(c *gin.Context) { c.String(200, "%s", ginauth.User(c).Name()) }

func TestGinNilAuth(t *testing.T) { panics(t, "formsauth.New", func() { ginauth.Middleware(nil) }) }

func TestGinUserWithoutRequest(t *testing.T) {
	c, _ := gin.CreateTestContext(httptest.NewRecorder())
	if user := ginauth.User(c); user.IsAuthenticated() || user.Err() == nil {
		t.Errorf("user %q, error %v; want anonymous, with an error", user.Name(), user.Err())
	}
}

func TestGinSignInAfterStatus(t *testing.T) {
	auth, _ := newAuth(t, formsauth.Config{})
	e := newGin(auth)
	e.GET("/", func(c *gin.Context) {
		c.Status(201) // gin only notes it
		if err := ginauth.User(c).SignIn(formsauth.Login{Name: "ada"}); err != nil {
			t.Error(err)
		}
	})
	get(t, listen(t, e)).is(201, "").setsLogin()
}

func TestGinOuterErrorHandler(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newGin(auth, func(c *gin.Context) {
		c.Next()
		c.Header("Cache-Control", "public, max-age=60")
		c.String(400, "%s: %v", ginauth.User(c).Name(), c.Errors.Last())
	})
	e.GET("/", func(c *gin.Context) { _ = c.Error(errors.New("failed")) })
	get(t, listen(t, e), "Cookie", ada).is(400, "ada: failed").setsLogin()
}

func TestGinResponseStartedBeforeMiddleware(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newGin(auth, func(c *gin.Context) { c.Writer.WriteHeaderNow() })
	e.GET("/", func(c *gin.Context) { c.String(200, "%v", ginauth.User(c).SignIn(formsauth.Login{Name: "bob"})) })
	get(t, listen(t, e), "Cookie", ada).is(200, formsauth.ErrResponseStarted.Error()).sets("")
}

func TestGinHandleContext(t *testing.T) {
	auth, ada := newAuth(t, onlyAda("/admin"))
	e := newGin(auth)
	e.GET("/to/*path", func(c *gin.Context) {
		c.Request.URL.Path = c.Param("path")
		e.HandleContext(c)
	})
	e.GET("/admin", sayNameGin)
	e.GET("/silent", func(*gin.Context) {})
	e.GET("/out", func(c *gin.Context) { c.String(200, "%v", ginauth.User(c).SignOut()) })
	url := listen(t, e)
	get(t, url+"/to/admin").isSentToLogin()
	get(t, url+"/to/%61dmin").isSentToLogin()
	get(t, url+"/to/admin", "Cookie", ada).is(200, "ada").setsLogin()
	get(t, url+"/to/silent", "Cookie", ada).is(200, "").setsLogin()
	get(t, url+"/to/out", "Cookie", ada).is(200, "<nil>").deletesLogin()
}

func TestGinMethodNotAllowed(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newGin(auth)
	e.HandleMethodNotAllowed = true
	e.POST("/", sayNameGin)
	get(t, listen(t, e), "Cookie", ada).is(405, "405 method not allowed").setsLogin()
}

// Stream needs CloseNotify, which gin asserts unchecked.
func TestGinStreamAndDeadline(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newGin(auth)
	e.GET("/", func(c *gin.Context) {
		err := http.NewResponseController(c.Writer).SetWriteDeadline(time.Now().Add(time.Minute))
		c.Stream(func(io.Writer) bool { c.SSEvent("", err == nil); return false })
	})
	get(t, listen(t, e), "Cookie", ada).is(200, "data:true").setsLogin()
	get(t, listen(t, httpauth.Middleware(auth)(e)), "Cookie", ada).is(200, "data:true").setsLogin()
}

func TestGinCopiedContext(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e, copies := newGin(auth), make(chan *gin.Context, 2)
	e.GET("/", func(c *gin.Context) { copies <- c.Copy() })
	url := listen(t, e)
	get(t, url, "Cookie", ada)
	get(t, url)
	if name := ginauth.User(<-copies).Name(); name != "ada" {
		t.Errorf("the copy's user is %q, want ada", name)
	}
}

func TestGinReverseProxyAfterEarlyHints(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	e := newGin(auth)
	e.GET("/", gin.WrapH(hintingProxy(t)))
	get(t, listen(t, e), "Cookie", ada).is(202, "upstream").setsLogin()
}

func TestGinUploadsAreRemoved(t *testing.T) {
	auth, _ := newAuth(t, formsauth.Config{})
	e := newGin(auth)
	e.POST("/", func(c *gin.Context) { spill(t, c.Request) })
	checkUpload(t, e)
}
