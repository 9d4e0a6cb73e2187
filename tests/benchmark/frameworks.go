package main

import (
	"bufio"
	"net/http"
	"strings"

	"github.com/valyala/fasthttp"
)

type framework struct {
	name       string
	peer       string // the one besides golang-jwt that applies
	peerCookie func() string
	newClient  func(s setup, cookie string) client
}

var frameworks = []framework{
	{"net/http", withGorilla, gorillaCookie, overHTTP(httpApp)},
	{"gin", withGorilla, gorillaCookie, overHTTP(ginApp)},
	{"echo v4", withGorilla, gorillaCookie, overHTTP(echoApp)},
	{"echo v5", withGorilla, gorillaCookie, overHTTP(echoV5App)},
	{"fiber v2", withEncrypt, fiberCookie, overFastHTTP(fiberApp)},
	{"fiber v3", withEncrypt, fiberV3Cookie, overFastHTTP(fiberV3App)},
}

func rawRequest(cookie string) *bufio.Reader {
	return bufio.NewReader(strings.NewReader("GET " + path + " HTTP/1.1\r\nHost: app.example\r\nAccept: text/html\r\nCookie: " + cookie + "\r\n\r\n"))
}

// A sink takes what a handler saw. It is padded, so that parallel clients share
// no cache line.
type sink struct {
	_    [64]byte
	name string
	_    [64]byte
}

func (s *sink) take() (name string) {
	name, s.name = s.name, "the handler did not run"
	return name
}

type discard struct{ header http.Header }

func (w *discard) Header() http.Header         { return w.header }
func (w *discard) Write(b []byte) (int, error) { return len(b), nil }
func (w *discard) WriteHeader(int)             {}

func overHTTP(newApp func(setup, *sink) http.Handler) func(setup, string) client {
	return func(s setup, cookie string) client {
		saw, w := new(sink), &discard{make(http.Header)}
		app, r := newApp(s, saw), must(http.ReadRequest(rawRequest(cookie)))
		return func() string {
			clear(w.header)
			app.ServeHTTP(w, r)
			return saw.take()
		}
	}
}

func overFastHTTP(newApp func(setup, *sink) fasthttp.RequestHandler) func(setup, string) client {
	return func(s setup, cookie string) client {
		saw, parsed, ctx := new(sink), new(fasthttp.RequestHeader), new(fasthttp.RequestCtx)
		check(parsed.Read(rawRequest(cookie)))
		app := newApp(s, saw)
		return func() string {
			// As the server does between requests.
			ctx.ResetUserValues()
			ctx.Response.Reset()
			ctx.Request.Reset()
			parsed.CopyTo(&ctx.Request.Header)
			app(ctx)
			return saw.take()
		}
	}
}
