package formsauth

import (
	"net/url"
	"strings"
)

const (
	returnParameter = "ReturnUrl"

	// maxReturnURL is the length of the longest return URL, before escaping.
	maxReturnURL = 2048
)

// ReturnURL is where to send the browser after sign-in: the ReturnUrl in the
// request's query if that is a local path or on one of Config.TrustedOrigins,
// and otherwise Config.DefaultURL. It is always safe to redirect to.
//
// A login form keeps the query by having no action attribute.
func (u *User) ReturnURL() string {
	if u.login == nil {
		return "/"
	}
	u.login.mu.Lock()
	defer u.login.mu.Unlock()
	s := &u.login.auth.site
	if u.request != nil {
		if to := returnURLIn(u.request.Target()); s.isSafeURL(to) {
			return escapeLoose(to)
		}
	}
	return s.defaultURL
}

// returnURLIn returns the first ReturnUrl, in any letter case, in target's query.
func returnURLIn(target string) string {
	_, query, _ := strings.Cut(target, "?")
	for pair := range strings.SplitSeq(query, "&") {
		if key, value, _ := strings.Cut(pair, "="); strings.EqualFold(key, returnParameter) {
			if len(value) > 3*maxReturnURL {
				return ""
			}
			value, _ = url.QueryUnescape(value) // empty if malformed
			return value
		}
	}
	return ""
}

func (s *site) isSafeURL(to string) bool {
	if len(to) > maxReturnURL {
		return false
	}
	for _, origin := range s.trusted {
		if hasPrefixFold(to, origin) {
			rest := to[len(origin):]
			if rest == "" || rest[0] == '?' || rest[0] == '#' {
				rest = "/" + rest
			}
			if isLocalURL(rest) {
				return true
			}
		}
	}
	return isLocalURL(to)
}

// isLocalURL reports whether a browser stays on the origin when sent to this
// URL, even after http.Redirect has cleaned all that comes before the query.
func isLocalURL(to string) bool {
	if !strings.HasPrefix(to, "/") || strings.HasPrefix(to, "//") ||
		strings.ContainsFunc(to, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return false
	}
	path, _, _ := strings.Cut(to, "?")
	for segment := range strings.SplitSeq(path, "/") {
		segment, _, _ = strings.Cut(segment, "#")
		if len(segment) <= len("%2e%2e") {
			if dots := strings.ReplaceAll(strings.ToLower(segment), "%2e", "."); dots == "." || dots == ".." {
				return false
			}
		}
	}
	return !strings.Contains(path, `\`)
}

// escapeLoose returns a copy of a URL in which the bytes that a browser would
// escape are escaped, so that it is fit for a header or an attribute.
func escapeLoose(to string) string {
	const digits = "0123456789ABCDEF"
	var b strings.Builder
	b.Grow(len(to))
	for _, c := range []byte(to) {
		if c == ' ' || c == '"' || c == '<' || c == '>' || c >= 0x80 {
			b.Write([]byte{'%', digits[c>>4], digits[c&15]})
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// loginURLFor returns the login page's URL with the way back to a local page.
// One that could not be returned to is left out.
func (s *site) loginURLFor(r Request, page string) string {
	if !isLocalURL(page) {
		return s.loginURL
	}
	if s.loginOrigin != "" {
		page = s.ownOrigin(r) + page
	}
	if len(page) > maxReturnURL {
		return s.loginURL
	}
	separator := "?"
	if strings.Contains(s.loginURL, "?") {
		separator = "&"
	}
	return s.loginURL + separator + returnParameter + "=" + url.QueryEscape(page)
}

// ownOrigin is this app's origin as browsers see it, or empty if that is the
// login page's. It may rest on the Host header, because the login page checks
// it against its own TrustedOrigins.
func (s *site) ownOrigin(r Request) string {
	if s.origin != "" {
		return s.origin
	}
	host := strings.ToLower(r.Host())
	if hostOf(s.loginOrigin) == host {
		return ""
	}
	for _, origin := range s.trusted {
		if hostOf(origin) == host {
			return origin
		}
	}
	if r.TLS() || strings.HasPrefix(s.loginOrigin, "https:") {
		return "https://" + host
	}
	return "http://" + host
}

func hostOf(origin string) string {
	_, host, _ := strings.Cut(origin, "://")
	return host
}
