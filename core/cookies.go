package formsauth

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	hostPrefix   = "__Host-"
	securePrefix = "__Secure-"

	// largestCookie is the most bytes of name and value that browsers keep.
	largestCookie = 4096
)

// cookies says how the ticket cookie and the expiry cookie are written.
type cookies struct {
	ticket, expiry string // names
	domain, path   string
	rootOnly       bool // a __Host- cookie is refused at any other path
	sameSite       http.SameSite
	secure         bool
	maxSize        int
}

func (a *Auth) setCookies(c *Config) error {
	c.CookiePath = cmp.Or(c.CookiePath, "/")
	c.SameSite = cmp.Or(c.SameSite, http.SameSiteLaxMode)
	c.MaxCookieSize = cmp.Or(c.MaxCookieSize, 2048)
	expiry := "ticketExpirationTime"
	switch {
	case c.CookieName != "":
		expiry += "-" + c.CookieName
	case c.InsecureCookies:
		c.CookieName = "formsauth"
	case c.CookieDomain != "" || c.CookiePath != "/":
		c.CookieName = securePrefix + "formsauth"
	default:
		c.CookieName = hostPrefix + "formsauth"
	}
	c.ExpiryCookieName = cmp.Or(c.ExpiryCookieName, expiry)

	a.cookies = cookies{
		ticket: c.CookieName, expiry: c.ExpiryCookieName, domain: c.CookieDomain, path: c.CookiePath,
		rootOnly: hasPrefixFold(c.CookieName, hostPrefix) || hasPrefixFold(c.ExpiryCookieName, hostPrefix),
		sameSite: c.SameSite, secure: !c.InsecureCookies, maxSize: c.MaxCookieSize,
	}
	return a.cookies.validate()
}

// validate refuses cookies that a browser would silently drop.
func (c *cookies) validate() error {
	for _, cookie := range [...]struct{ field, name string }{{"Config.CookieName", c.ticket}, {"Config.ExpiryCookieName", c.expiry}} {
		host := hasPrefixFold(cookie.name, hostPrefix)
		switch {
		case (&http.Cookie{Name: cookie.name}).Valid() != nil:
			return fmt.Errorf("%s %q is not a cookie name: use letters, digits, dots, hyphens and underscores", cookie.field, cookie.name)
		case !c.secure && (host || hasPrefixFold(cookie.name, securePrefix)):
			return fmt.Errorf("%s %q needs a Secure cookie: drop its prefix, or Config.InsecureCookies", cookie.field, cookie.name)
		case host && (c.domain != "" || c.path != "/"):
			return fmt.Errorf("%s %q allows no Config.CookieDomain or Config.CookiePath: use the prefix %s", cookie.field, cookie.name, securePrefix)
		}
	}
	switch {
	case c.ticket == c.expiry:
		return fmt.Errorf("Config.ExpiryCookieName and Config.CookieName are both %q: rename one", c.ticket)
	case (&http.Cookie{Name: "n", Domain: c.domain}).Valid() != nil:
		return fmt.Errorf("Config.CookieDomain %q is not a domain: give one such as \"example.com\", with no scheme, port or wildcard", c.domain)
	case net.ParseIP(c.domain) != nil:
		return fmt.Errorf("Config.CookieDomain %q is an address, which has no subdomains: leave it empty", c.domain)
	case !isCookiePath(c.path):
		return fmt.Errorf("Config.CookiePath %q is not a cookie path: start it with a slash, and escape it as in a URL", c.path)
	case c.sameSite < http.SameSiteDefaultMode || c.sameSite > http.SameSiteNoneMode:
		return fmt.Errorf("Config.SameSite is %d: use one of net/http's SameSite constants", c.sameSite)
	case c.sameSite == http.SameSiteNoneMode && !c.secure:
		return errors.New("Config.SameSite None needs a Secure cookie: drop it, or Config.InsecureCookies")
	case c.maxSize < 256 || c.maxSize > largestCookie:
		return fmt.Errorf("Config.MaxCookieSize is %d: give 256 to %d bytes", c.maxSize, largestCookie)
	}
	return nil
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

func isCookiePath(path string) bool {
	return strings.HasPrefix(path, "/") && len(path) <= 1024 &&
		!strings.ContainsFunc(path, func(r rune) bool { return r <= ' ' || r > '~' || r == ';' })
}

// pathOf is where t's cookies live.
func (c *cookies) pathOf(t *Ticket) string {
	if c.rootOnly || !isCookiePath(t.CookiePath) {
		return c.path
	}
	return t.CookiePath
}

func (c *cookies) cookie(name, value, path string) http.Cookie {
	return http.Cookie{
		Name: name, Value: value, Domain: c.domain, Path: path,
		Secure: c.secure, HttpOnly: name == c.ticket, SameSite: c.sameSite,
	}
}

// write returns the Set-Cookie line of one of t's two cookies.
func (c *cookies) write(name, value string, t *Ticket, now time.Time) string {
	cookie := c.cookie(name, value, c.pathOf(t))
	if t.Persistent {
		// Rounded up, so that the cookie never goes before its ticket.
		left := min(t.Expires.Sub(now), longestLife)
		cookie.MaxAge = max(1, int((left+time.Second-1)/time.Second))
		cookie.Expires = now.Add(left + time.Second - 1)
	}
	return cookie.String()
}

func (c *cookies) writeExpiry(t *Ticket, now time.Time) string {
	return c.write(c.expiry, strconv.FormatInt(t.Expires.UnixMilli(), 10), t, now)
}

// remove returns a deletion. It has Expires as well as Max-Age, which fiber's
// encryptcookie drops.
func (c *cookies) remove(name, path string) string {
	cookie := c.cookie(name, "", path)
	cookie.MaxAge, cookie.Expires = -1, time.Unix(1, 0)
	return cookie.String()
}
