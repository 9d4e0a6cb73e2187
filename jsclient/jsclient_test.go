package jsclient_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/formsauth/formsauth/jsclient"
)

func serve(method, ifNoneMatch string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, "/static/any-name", nil)
	r.Header.Set("If-None-Match", ifNoneMatch)
	w := httptest.NewRecorder()
	jsclient.Handler().ServeHTTP(w, r)
	return w
}

func TestScriptIsTheFileThatUsersCopy(t *testing.T) {
	file, err := os.ReadFile("formsauth.js")
	if err != nil {
		t.Fatal(err)
	}
	if jsclient.Script() != string(file) {
		t.Error("Script differs from formsauth.js")
	}
}

func TestHandlerHeaders(t *testing.T) {
	h := serve(http.MethodGet, "").Header()
	for name, want := range map[string]string{
		"Content-Type":           "text/javascript; charset=utf-8",
		"X-Content-Type-Options": "nosniff",
		"Cache-Control":          "no-cache",
	} {
		if got := h.Get(name); got != want {
			t.Errorf("%s = %q, want %q", name, got, want)
		}
	}
}

func TestHandlerAnswers(t *testing.T) {
	etag := serve(http.MethodGet, "").Header().Get("ETag")
	for _, c := range []struct {
		name, method, ifNoneMatch string
		status                    int
		body                      string
	}{
		{"first visit", http.MethodGet, "", http.StatusOK, jsclient.Script()},
		{"cached", http.MethodGet, etag, http.StatusNotModified, ""},
		{"older release cached", http.MethodGet, `"0"`, http.StatusOK, jsclient.Script()},
		{"head", http.MethodHead, "", http.StatusOK, ""},
		{"post", http.MethodPost, "", http.StatusMethodNotAllowed, "formsauth.js takes GET or HEAD\n"},
	} {
		w := serve(c.method, c.ifNoneMatch)
		if w.Code != c.status || w.Body.String() != c.body {
			t.Errorf("%s: got %d with %d bytes, want %d with %d", c.name, w.Code, w.Body.Len(), c.status, len(c.body))
		}
	}
}

func ExampleHandler() {
	mux := http.NewServeMux()
	mux.Handle("GET /formsauth.js", jsclient.Handler())

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/formsauth.js", nil))
	fmt.Println(w.Code, w.Header().Get("Content-Type"))
	// Output: 200 text/javascript; charset=utf-8
}
