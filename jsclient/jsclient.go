// Package jsclient embeds formsauth.js, the browser script that warns before a
// login ends. Serve it with [Handler], on a path that no rule guards, and load
// it in each page:
//
//	<script src="/formsauth.js" defer></script>
package jsclient

import (
	"crypto/sha256"
	_ "embed" // for the script
	"fmt"
	"net/http"
	"strings"
	"time"
)

//go:embed formsauth.js
var script string

// Script returns the source of formsauth.js, for a framework that is not built
// on net/http, or for a bundler.
func Script() string { return script }

// Handler returns a handler that answers GET and HEAD, on any path, with
// formsauth.js. Browsers keep the file and check its ETag on each use, so an
// upgrade reaches them at once.
func Handler() http.Handler {
	sum := sha256.Sum256([]byte(script))
	etag := fmt.Sprintf(`"%x"`, sum[:16])
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "formsauth.js takes GET or HEAD", http.StatusMethodNotAllowed)
			return
		}
		h.Set("Content-Type", "text/javascript; charset=utf-8")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache")
		h.Set("ETag", etag)
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(script))
	})
}
