package site

import (
	"net/http"
	"net/url"
	"strings"
)

const (
	returnParameter = "ReturnUrl"

	// maxReturnURL is the length of the longest return URL, before escaping.
	maxReturnURL = 2048
)

// ReturnURL gives the safe return URL in a request's target, or the default URL.
func (s *Site) ReturnURL(target string) string {
	if to := returnURLIn(target); s.isSafeURL(to) {
		return EscapeLoose(to)
	}
	return s.DefaultURL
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

func (s *Site) isSafeURL(to string) bool {
	if len(to) > maxReturnURL {
		return false
	}
	for _, origin := range s.Trusted {
		if hasPrefixFold(to, origin) {
			rest := to[len(origin):]
			if rest == "" || rest[0] == '?' || rest[0] == '#' {
				rest = "/" + rest
			}
			if IsLocalURL(rest) {
				return true
			}
		}
	}
	return IsLocalURL(to)
}

// LoginURLFor returns the login page's URL, with the way back to where r came from.
func (s *Site) LoginURLFor(r Request) string {
	if r.Header("HX-Request") != "" {
		return s.loginURLFor(r, s.htmxPage(r))
	}
	return s.loginURLFor(r, s.page(r))
}

// loginURLFor returns the login page's URL with the way back to a local page.
// One that could not be returned to is left out.
func (s *Site) loginURLFor(r Request, page string) string {
	if !IsLocalURL(page) {
		return s.LoginURL
	}
	if s.LoginOrigin != "" {
		page = s.ownOrigin(r) + page
	}
	if len(page) > maxReturnURL {
		return s.LoginURL
	}
	separator := "?"
	if strings.Contains(s.LoginURL, "?") {
		separator = "&"
	}
	return s.LoginURL + separator + returnParameter + "=" + url.QueryEscape(page)
}

// ownOrigin is this app's origin as browsers see it, or empty if that is the
// login page's. It may rest on the Host header, because the login page checks
// it against its own TrustedOrigins.
func (s *Site) ownOrigin(r Request) string {
	if s.Origin != "" {
		return s.Origin
	}
	host := strings.ToLower(r.Host())
	if hostOf(s.LoginOrigin) == host {
		return ""
	}
	for _, origin := range s.Trusted {
		if hostOf(origin) == host {
			return origin
		}
	}
	if r.TLS() || strings.HasPrefix(s.LoginOrigin, "https:") {
		return "https://" + host
	}
	return "http://" + host
}

// page is the path and query that the browser asked for.
func (s *Site) page(r Request) string {
	prefix, _ := s.public(r.Path(), r.Target())
	return prefix + originForm(r.Target())
}

// htmxPage is the page to come back to, which is not the fragment's URL.
func (s *Site) htmxPage(r Request) string {
	if r.Header("HX-Boosted") == "true" && r.Method() == http.MethodGet {
		return s.page(r) // a link to a whole page
	}
	current, err := url.Parse(r.Header("HX-Current-URL"))
	if err != nil || current.Host == "" {
		return ""
	}
	return current.RequestURI()
}
