package quirks

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"net/textproto"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

func sayNameNetHTTP(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, httpauth.User(r).Name()) }

func behind(auth *formsauth.Auth, handler http.HandlerFunc) http.Handler {
	return httpauth.Middleware(auth)(handler)
}

func TestNetHTTPNilAuth(t *testing.T) {
	panics(t, "formsauth.New", func() { httpauth.Middleware(nil) })
}

func TestNetHTTPEarlyHintsCarryNoCookie(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	url := listen(t, behind(auth, func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		fmt.Fprint(w, httpauth.User(r).SignIn(formsauth.Login{Name: "bob"}))
	}))
	var hints []string
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{Got1xxResponse: func(code int, h textproto.MIMEHeader) error {
		hints = append(hints, fmt.Sprint(code, h["Set-Cookie"]))
		return nil
	}})
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	must(t, err)
	r.Header.Set("Cookie", ada)
	send(t, &http.Transport{DisableKeepAlives: true}, r).is(200, "<nil>").setsLogin()
	if len(hints) != 1 || hints[0] != "103 []" {
		t.Errorf("before the 200 came %q, want one 103 with no cookie", hints)
	}
}

func TestNetHTTPReverseProxyAfterEarlyHints(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	get(t, listen(t, behind(auth, hintingProxy(t).ServeHTTP)), "Cookie", ada).is(202, "upstream").setsLogin()
}

func TestNetHTTPUploadsAreRemoved(t *testing.T) {
	auth, _ := newAuth(t, formsauth.Config{})
	checkUpload(t, behind(auth, func(_ http.ResponseWriter, r *http.Request) { spill(t, r) }))
}

func TestNetHTTPHTTP2(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{LoginURL: "http://login.example/in"})
	server := httptest.NewUnstartedServer(behind(auth, httpauth.Require()(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		controller := http.NewResponseController(w)
		_, _, hijack := controller.Hijack()
		fmt.Fprintln(w, r.Proto, controller.Flush(), hijack, w.(http.Pusher).Push("/a.css", nil), httpauth.User(r).Name())
	})).ServeHTTP))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
	must(t, err)
	if to := send(t, server.Client().Transport, r).Header.Get("Location"); !strings.Contains(to, "ReturnUrl=https%3A") {
		t.Errorf("Location %q, want an https return URL", to)
	}
	r.Header.Set("Cookie", "a=b; "+ada) // travels as three fields
	send(t, server.Client().Transport, r).is(200, "HTTP/2.0 <nil> feature not supported feature not supported ada").setsLogin()
}

func TestNetHTTPWriterKeepsItsAbilities(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	for name, write := range map[string]func(http.ResponseWriter) (int64, error){
		"Write":    func(w http.ResponseWriter) (int64, error) { n, err := w.Write([]byte("x")); return int64(n), err },
		"ReadFrom": func(w http.ResponseWriter) (int64, error) { return w.(io.ReaderFrom).ReadFrom(strings.NewReader("x")) },
		"WriteString": func(w http.ResponseWriter) (int64, error) {
			n, err := w.(io.StringWriter).WriteString("x")
			return int64(n), err
		},
	} {
		t.Run(name, func(t *testing.T) {
			app := behind(auth, func(w http.ResponseWriter, _ *http.Request) {
				if err := http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Minute)); err != nil {
					t.Error(err)
				}
				if w.(interface{ CloseNotify() <-chan bool }).CloseNotify() == nil {
					t.Error("CloseNotify does not reach the server's writer")
				}
				if n, err := write(w); n != 1 || err != nil {
					t.Errorf("wrote %d, %v", n, err)
				}
			})
			wrapped := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { app.ServeHTTP(plainWriter{w}, r) })
			get(t, listen(t, app), "Cookie", ada).is(200, "x").setsLogin()
			get(t, listen(t, wrapped), "Cookie", ada).is(200, "x").setsLogin()
		})
	}
}

// A plainWriter is that of outer middleware, which has no optional method but Unwrap.
type plainWriter struct{ http.ResponseWriter }

func (w plainWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestNetHTTPStripPrefix(t *testing.T) {
	config := onlyAda("/cart")
	config.LoginURL, config.EndpointPath = "/shop/login", "/shop/_auth/"
	auth, ada := newAuth(t, config)
	url := listen(t, http.StripPrefix("/shop", behind(auth, sayNameNetHTTP)))
	if to := get(t, url+"/shop/cart?a=1").Header.Get("Location"); to != "/shop/login?ReturnUrl=%2Fshop%2Fcart%3Fa%3D1" {
		t.Errorf("Location %q has lost the prefix", to)
	}
	get(t, url+"/shop/cart", "Cookie", ada).is(200, "ada")
	if body := get(t, url+"/shop/_auth/status", "Cookie", ada).Body; !strings.Contains(body, `"name":"ada"`) {
		t.Errorf("status answered %q", body)
	}
}

func TestNetHTTPRewrittenPath(t *testing.T) {
	auth, _ := newAuth(t, onlyAda("/admin"))
	url := listen(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.URL.Path = strings.TrimPrefix(r.URL.Path, "/en") // and RawPath is left stale
		behind(auth, sayNameNetHTTP).ServeHTTP(w, r)
	}))
	get(t, url+"/en/admin/a%2Fb").isSentToLogin()
	get(t, url+"/en/other/a%2Fb").is(200, "")
}

func TestNetHTTPMiddlewareTwice(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	get(t, listen(t, behind(auth, behind(auth, sayNameNetHTTP).ServeHTTP)), "Cookie", ada).is(200, "ada").setsLogin()
	signOut := func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, httpauth.User(r).SignOut()) }
	get(t, listen(t, behind(auth, behind(auth, signOut).ServeHTTP)), "Cookie", ada).is(200, "<nil>").deletesLogin()
}

func TestNetHTTPTimeoutHandlerInside(t *testing.T) {
	auth, ada := newAuth(t, formsauth.Config{})
	release, late := make(chan struct{}), make(chan error, 1)
	slow := http.TimeoutHandler(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		<-release
		late <- httpauth.User(r).SignIn(formsauth.Login{Name: "bob"})
	}), time.Millisecond, "slow")
	get(t, listen(t, behind(auth, slow.ServeHTTP)), "Cookie", ada).is(503, "slow").setsLogin()
	close(release)
	if err := <-late; err == nil {
		t.Error("a sign-in after the response reported success")
	}
}

func TestNetHTTPOuterMiddlewareSeesPattern(t *testing.T) {
	auth, _ := newAuth(t, formsauth.Config{})
	mux := http.NewServeMux()
	mux.HandleFunc("GET /items/{id}", sayNameNetHTTP)
	r := httptest.NewRequest(http.MethodGet, "/items/1", nil)
	httpauth.Middleware(auth)(mux).ServeHTTP(httptest.NewRecorder(), r)
	if r.Pattern != "GET /items/{id}" {
		t.Errorf("the pattern is %q", r.Pattern)
	}
}

func TestNetHTTPRequestMadeByHand(t *testing.T) {
	auth, _ := newAuth(t, onlyAda("/admin"))
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "/admin?a=1", nil)
	must(t, err)
	w := httptest.NewRecorder()
	behind(auth, sayNameNetHTTP).ServeHTTP(w, r)
	if to := w.Header().Get("Location"); to != "/login?ReturnUrl=%2Fadmin%3Fa%3D1" {
		t.Errorf("Location %q", to)
	}
}
