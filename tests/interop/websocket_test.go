package interop_test

import (
	"context"
	"log"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/gin-gonic/gin"
	"github.com/go-chi/chi/v5"
	"github.com/labstack/echo/v4"
	echov5 "github.com/labstack/echo/v5"

	"github.com/formsauth/formsauth/adapters/echoauth"
	"github.com/formsauth/formsauth/adapters/echov5auth"
	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// greet answers one message. The client sees any failure.
func greet(w http.ResponseWriter, r *http.Request) {
	conn, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	defer conn.Close(websocket.StatusNormalClosure, "")
	if kind, text, err := conn.Read(r.Context()); err == nil {
		_ = conn.Write(r.Context(), kind, append(text, formsauth.FromContext(r.Context()).Name()...))
	}
}

func socketApps(auth *formsauth.Auth) map[string]http.Handler {
	socket := http.HandlerFunc(greet)
	onChi := chi.NewRouter()
	onChi.With(httpauth.Middleware(auth), httpauth.Require()).Get("/", socket)

	gin.SetMode(gin.ReleaseMode)
	onGin, bareGin := gin.New(), gin.New()
	onGin.GET("/", ginauth.Middleware(auth), ginauth.Require(), gin.WrapH(socket))
	bareGin.GET("/", ginauth.Require(), gin.WrapH(socket))

	onEcho, onEchoV5 := echo.New(), echov5.New()
	onEcho.GET("/", echo.WrapHandler(socket), echoauth.Middleware(auth), echoauth.Require())
	onEchoV5.GET("/", echov5.WrapHandler(socket), echov5auth.Middleware(auth), echov5auth.Require())

	return map[string]http.Handler{
		"ServeMux": httpauth.Middleware(auth)(httpauth.Require()(socket)),
		"chi":      onChi, "gin": onGin, "echo": onEcho, "echov5": onEchoV5,
		"httpauth around gin": httpauth.Middleware(auth)(bareGin),
	}
}

type failingWriter struct{ t *testing.T }

func (w failingWriter) Write(b []byte) (int, error) {
	w.t.Errorf("the server complained: %s", b)
	return len(b), nil
}

func TestWebSocket(t *testing.T) {
	auth, ada := dueLogin(t)
	for name, app := range socketApps(auth) {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			returned := make(chan struct{}, 2)
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				defer func() { returned <- struct{}{} }()
				app.ServeHTTP(w, r)
			}))
			server.Config.ErrorLog = log.New(failingWriter{t}, "", 0)
			server.Start()
			defer server.Close()

			_, response, err := websocket.Dial(ctx, server.URL, nil) //nolint:bodyclose // Dial closes it
			if err == nil || response == nil || response.StatusCode != http.StatusUnauthorized {
				t.Fatalf("anonymous: got %v, %v; want 401", response, err)
			}
			header := http.Header{"Cookie": {ada.String()}}
			conn, response, err := websocket.Dial(ctx, server.URL, &websocket.DialOptions{HTTPHeader: header}) //nolint:bodyclose // the socket is the body
			must(t, err)
			defer func() { _ = conn.CloseNow() }()
			if len(response.Cookies()) != 2 {
				t.Errorf("the 101 sets %v, want a renewal", response.Cookies())
			}
			must(t, conn.Write(ctx, websocket.MessageText, []byte("hello, ")))
			if _, text, err := conn.Read(ctx); string(text) != "hello, ada" {
				t.Errorf("read %q, %v", text, err)
			}
			if _, _, err := conn.Read(ctx); websocket.CloseStatus(err) != websocket.StatusNormalClosure {
				t.Errorf("the socket ended with %v", err)
			}
			<-returned
			<-returned
		})
	}
}
