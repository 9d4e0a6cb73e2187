package sessionstore

import (
	"net/http"
	"slices"
	"strings"
)

// maxCookies is how many cookies of the session's name are tried.
const maxCookies = 4

// A visitor is the sender of one request, as a keeper sees them: who they are,
// the cookies that they sent, and those that they will be sent.
type visitor struct {
	site      *site
	who       holder
	presented []string  // the values of the session cookie
	room      [1]string // for presented
	header    []string  // what the keeper wanted of the Cookie header
	pending   []*http.Cookie
}

// readCookies copies the session cookie's values from a Cookie header.
func (v *visitor) readCookies(lines []string) {
	v.presented = v.room[:0]
	for _, line := range lines {
		for pair := range strings.SplitSeq(line, ";") {
			name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
			if name == v.site.cookieName && value != "" && len(v.presented) < maxCookies {
				v.presented = append(v.presented, strings.Clone(value))
			}
		}
	}
}

func (v *visitor) setCookie(c *http.Cookie) {
	v.pending = append(slices.DeleteFunc(v.pending, func(old *http.Cookie) bool { return old.Name == c.Name }), c)
}

// dropCookie makes the browser forget its session, if it has one.
func (v *visitor) dropCookie() {
	if len(v.presented) > 0 || len(v.pending) > 0 {
		v.pending = []*http.Cookie{v.site.deletion()}
	}
}
