package quirks

import (
	"bytes"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"testing"

	fiber2 "github.com/gofiber/fiber/v2"
	"github.com/gofiber/fiber/v3"
	"github.com/valyala/fasthttp"
)

func listen(t *testing.T, handler http.Handler) (url string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func listenFiber(t *testing.T, app *fiber2.App) (url string) {
	app.Handler() // builds the routes
	return listenFast(t, app.Server())
}

func listenFiberV3(t *testing.T, app *fiber.App) (url string) {
	app.Handler() // builds the routes
	return listenFast(t, app.Server())
}

func listenFast(t *testing.T, server *fasthttp.Server) (url string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	go func() { _ = server.Serve(l) }()
	return "http://" + l.Addr().String()
}

// hintingProxy leads to a server that sends a 103 before its 202.
func hintingProxy(t *testing.T) http.Handler {
	upstream, err := url.Parse(listen(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Link", "</a.css>; rel=preload")
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Set("Cache-Control", "public, max-age=60")
		w.WriteHeader(http.StatusAccepted)
		_, _ = io.WriteString(w, "upstream")
	})))
	must(t, err)
	return httputil.NewSingleHostReverseProxy(upstream)
}

// checkUpload posts a file to app's "/", which must call spill.
func checkUpload(t *testing.T, app http.Handler) {
	t.Setenv("TMPDIR", t.TempDir())
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, err := form.CreateFormFile("file", "file.txt")
	must(t, err)
	_, err = file.Write(make([]byte, 1000))
	must(t, err)
	must(t, form.Close())

	server := httptest.NewServer(app)
	defer server.Close()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, &body)
	must(t, err)
	r.Header.Set("Content-Type", form.FormDataContentType())
	send(t, server.Client().Transport, r).is(200, "")
	server.Close() // waits for the request to be finished with
	if left, err := os.ReadDir(os.TempDir()); len(left) != 0 || err != nil {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

// spill reads an upload into a temporary file.
func spill(t *testing.T, r *http.Request) {
	if err := r.ParseMultipartForm(1); err != nil {
		t.Error(err)
	}
	if files, err := os.ReadDir(os.TempDir()); len(files) != 1 {
		t.Errorf("temporary files: %v, %v; want one", files, err)
	}
}
