package formsauth

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/formsauth/formsauth/core/internal/access"
)

// site holds the app's addresses. Paths are escaped, as in a request.
type site struct {
	origin     string // BaseURL's, if it has one
	base       string // BaseURL's path, with no slash at the end
	endpoints  string // ends in a slash
	defaultURL string

	loginURL    string
	loginOrigin string // empty if the login page is this app's
	loginPath   string

	trusted []string // origins, this app's own included
	exempt  []string // paths that other sites may post to
	passive []string // with no slash at the end
}

func (a *Auth) setSite(c *Config) (err error) {
	s := &a.site
	if c.BaseURL != "" {
		if s.origin, s.base, err = splitURL(c.BaseURL); err == nil && strings.ContainsAny(c.BaseURL, "?#") {
			err = errors.New("remove its query or fragment")
		}
		if err != nil {
			return fmt.Errorf("Config.BaseURL %q: %w", c.BaseURL, err)
		}
		s.base = strings.TrimSuffix(s.base, "/")
	}
	for _, step := range []func(*Config) error{s.setPages, s.setEndpoints, s.setOrigins, s.setPaths} {
		if err := step(c); err != nil {
			return err
		}
	}
	return nil
}

func (s *site) setPages(c *Config) (err error) {
	c.LoginURL, c.DefaultURL = cmp.Or(c.LoginURL, s.base+"/login"), cmp.Or(c.DefaultURL, s.base+"/")
	if s.loginOrigin, s.loginPath, err = splitURL(c.LoginURL); err == nil && strings.Contains(c.LoginURL, "#") {
		err = errors.New("remove its fragment, which the server never sees")
	}
	if err != nil {
		return fmt.Errorf("Config.LoginURL %q: %w", c.LoginURL, err)
	}
	if s.loginOrigin == s.origin {
		s.loginOrigin = ""
	}
	if _, _, err := splitURL(c.DefaultURL); err != nil {
		return fmt.Errorf("Config.DefaultURL %q: %w", c.DefaultURL, err)
	}
	s.loginURL, s.defaultURL = escapeLoose(c.LoginURL), escapeLoose(c.DefaultURL)
	return nil
}

func (s *site) setEndpoints(c *Config) error {
	scope := strings.TrimSuffix(c.CookiePath, "/")
	if s.base != "" && !within(scope, s.base) && !within(s.base, scope) {
		return fmt.Errorf("Config.CookiePath %q and Config.BaseURL %q do not overlap, so the app would never get the cookie: change one", c.CookiePath, c.BaseURL)
	}
	if c.EndpointPath == "" {
		c.EndpointPath = max(s.base, scope) + "/_auth/" // one is a prefix of the other
	}
	c.EndpointPath = strings.TrimSuffix(c.EndpointPath, "/") + "/"
	if !isLocalURL(c.EndpointPath) || strings.ContainsAny(c.EndpointPath, "?#") {
		return fmt.Errorf("Config.EndpointPath %q: give a path such as \"/_auth/\"", c.EndpointPath)
	}
	s.endpoints = escapeLoose(c.EndpointPath)
	switch {
	case !within(scope, s.endpoints):
		return fmt.Errorf("Config.EndpointPath %q would never get the cookie: put it within Config.CookiePath %q", c.EndpointPath, c.CookiePath)
	case s.loginOrigin == "" && s.endpointAt("", s.loginPath) != noEndpoint:
		return fmt.Errorf("Config.LoginURL %q is one of the endpoints: move it, or Config.EndpointPath", c.LoginURL)
	}
	return nil
}

func (s *site) setOrigins(c *Config) error {
	if s.origin != "" {
		s.trusted = append(s.trusted, s.origin)
	}
	for i, given := range c.TrustedOrigins {
		origin, path, err := splitURL(given)
		if err != nil || origin == "" || path != "/" || strings.ContainsAny(given, "?#*") {
			return fmt.Errorf("Config.TrustedOrigins[%d] %q is not an origin: give scheme, host and port alone, with no wildcard, as in \"https://shop.example.com\"", i, given)
		}
		s.trusted = append(s.trusted, origin)
	}
	return nil
}

func (s *site) setPaths(c *Config) error {
	for i, path := range c.InsecureCrossOriginPaths {
		if err := access.CheckPath(path); err != nil {
			return fmt.Errorf("Config.InsecureCrossOriginPaths[%d] %w", i, err)
		}
		s.exempt = append(s.exempt, access.Escape(path))
	}
	for i, path := range c.PassivePaths {
		if err := access.CheckPath(path); err != nil {
			return fmt.Errorf("Config.PassivePaths[%d] %w", i, err)
		}
		s.passive = append(s.passive, access.Escape(strings.TrimSuffix(path, "/")))
	}
	return nil
}

// splitURL takes a path or an http(s) URL. The origin is spelled as a browser
// spells it, and is empty for a path.
func splitURL(text string) (origin, path string, err error) {
	u, err := url.Parse(escapeLoose(text))
	absolute := err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && u.User == nil
	switch {
	case text != strings.TrimSpace(text):
		return "", "", errors.New("remove the spaces around it")
	case err != nil || !absolute && !isLocalURL(text) || !isLocalURL(cmp.Or(u.EscapedPath(), "/")):
		return "", "", errors.New("give a path that starts with one slash, or an http or https URL")
	case absolute:
		defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
		origin = u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
	}
	return origin, cmp.Or(u.EscapedPath(), "/"), nil
}

// within reports whether path is dir, which has no slash at its end, or below it.
func within(dir, path string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (rest == "" || rest[0] == '/')
}

func (s *site) isPassive(path string) bool {
	for _, dir := range s.passive {
		if within(dir, path) {
			return true
		}
	}
	return false
}

// public returns, in two parts, the path that the browser asked for. A proxy
// strips its prefix from both of the router's path and the request's target,
// and http.StripPrefix only from the first.
func (s *site) public(path, target string) (prefix, rest string) {
	sent, _, _ := strings.Cut(originForm(target), "?")
	switch {
	case len(sent) <= len(path) || !strings.HasSuffix(sent, path):
		return s.base, path
	case within(s.base, sent):
		return "", sent
	}
	return s.base, sent
}

// originForm drops the scheme and host that a request's target may start with.
func originForm(target string) string {
	if strings.HasPrefix(target, "/") {
		return target
	}
	_, rest, _ := strings.Cut(target, "://")
	switch i := strings.IndexAny(rest, "/?#"); {
	case i < 0 || rest[i] == '#':
		return "/"
	case rest[i] == '?':
		return "/" + rest[i:]
	default:
		return rest[i:]
	}
}

// isHTTPTarget reports whether a request's target has one of HTTP's forms. Go
// also takes "x:http://h/admin", which has no path for the rules to judge, yet
// which its reverse proxy passes on as one, and "x:/?://h/login", in which
// originForm would find the wrong path.
func isHTTPTarget(method, target string) bool {
	return strings.HasPrefix(target, "/") || hasPrefixFold(target, "http://") || hasPrefixFold(target, "https://") ||
		method == "CONNECT" && !strings.Contains(target, "/") || method == "OPTIONS" && target == "*"
}

// isLoginPage reports whether a request is for this app's own login page. The
// Host header has no say, since the client chooses it.
func (s *site) isLoginPage(method, path, target string, anyCase bool) bool {
	return s.loginOrigin == "" && (method == "GET" || method == "HEAD" || method == "POST") &&
		s.hasLoginPath(path, target, anyCase)
}

func (s *site) hasLoginPath(path, target string, anyCase bool) bool {
	if len(path) > len(s.loginPath) {
		return false
	}
	prefix, rest := s.public(path, target)
	want, ok := strings.CutPrefix(s.loginPath, prefix)
	return ok && (rest == want || anyCase && access.EqualFold(rest, want))
}
