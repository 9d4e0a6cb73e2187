package site

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

// browserOrigin reads a Location on https://app.example as browsers do.
func browserOrigin(location string) string {
	location = strings.NewReplacer("\t", "", "\n", "", "\r", "", `\`, "/").Replace(strings.TrimSpace(location))
	scheme, rest := "https", location
	if i := strings.IndexAny(location, ":/?#"); i >= 0 && location[i] == ':' {
		scheme, rest = location[:i], location[i+1:]
	} else if !strings.HasPrefix(location, "//") {
		return "https://app.example"
	}
	rest = strings.TrimLeft(rest, "/") + "/"
	return strings.ToLower(scheme + "://" + rest[:strings.IndexAny(rest, "/?#")])
}

func FuzzReturnURL(f *testing.F) {
	for _, seed := range []string{
		"/a?b=https://x.example/../c", "//evil", `/\evil`, "/\t/evil", `/./\evil`, `/a#/../\evil`, "/a/..//evil", "javascript:1", "/%2e/x", "/é x",
		"https://shop.example/x", "https://shop.example.evil", "https://shop.example@evil", "https://shop.example:1", `https://shop.example\@evil`,
	} {
		f.Add(seed)
	}
	s := Site{Trusted: []string{"https://shop.example"}}
	f.Fuzz(func(t *testing.T, to string) {
		if got := returnURLIn("/login?x=%&returnurl=" + url.QueryEscape(to)); got != to && len(to) <= maxReturnURL {
			t.Fatalf("%q is read as %q", to, got)
		}
		if !s.isSafeURL(to) {
			return
		}
		w := httptest.NewRecorder()
		http.Redirect(w, httptest.NewRequest("POST", "/account/login", nil), EscapeLoose(to), http.StatusFound)
		for _, location := range []string{EscapeLoose(to), w.Header().Get("Location")} {
			origin := browserOrigin(location)
			if origin != "https://app.example" && origin != "https://shop.example" || strings.ContainsAny(location, "\r\n\x00\"<> ") {
				t.Fatalf("%q leads to %q by %q", to, origin, location)
			}
		}
	})
}
