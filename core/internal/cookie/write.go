// Package cookie reads a login's cookies from a request, decides which of them a
// response writes, and spells those as Set-Cookie lines.
package cookie

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

// What browsers make of cookies.
const (
	HostPrefix   = "__Host-"
	SecurePrefix = "__Secure-"

	Largest = 4096                 // the most bytes of name and value that they keep
	Longest = 400 * 24 * time.Hour // and for how long
)

// Settings says how a login's cookies are named and scoped.
type Settings struct {
	Ticket, Expiry string // names
	Domain, Path   string
	SameSite       http.SameSite
	Secure         bool

	// usual is what follows the value in the usual line of the ticket cookie, if
	// Prepare has been called.
	usual string
}

// Prepare makes [Settings.Set] faster. The fields must not change afterwards.
func (c *Settings) Prepare() {
	empty := c.cookie(c.Ticket, "", c.Path)
	c.usual = strings.TrimPrefix(empty.String(), c.Ticket+"=")
}

// Pending names the cookie of a pending sign-in.
func (c *Settings) Pending() string { return c.Ticket + "-pending" }

// HasPrefix reports whether browsers find the prefix in a cookie's name.
func HasPrefix(name, prefix string) bool {
	return len(name) >= len(prefix) && strings.EqualFold(name[:len(prefix)], prefix)
}

// IsPath reports whether a cookie can have this path.
func IsPath(path string) bool {
	return strings.HasPrefix(path, "/") && len(path) <= 1024 &&
		!strings.ContainsFunc(path, func(r rune) bool { return r <= ' ' || r > '~' || r == ';' })
}

// PathFor is where the cookies live of a ticket that asks for this path. A
// __Host- cookie is refused anywhere but at the root.
func (c *Settings) PathFor(path string) string {
	if HasPrefix(c.Ticket, HostPrefix) || HasPrefix(c.Expiry, HostPrefix) || !IsPath(path) {
		return c.Path
	}
	return path
}

// A Life says where a cookie lives, and until when.
type Life struct {
	Path       string // as the ticket has it
	Expires    time.Time
	Persistent bool // else the cookie ends with the browser
}

func (c *Settings) cookie(name, value, path string) http.Cookie {
	return http.Cookie{
		Name: name, Value: value, Domain: c.Domain, Path: path,
		Secure: c.Secure, HttpOnly: name != c.Expiry, SameSite: c.SameSite,
	}
}

// Set returns the line that sets a cookie.
func (c *Settings) Set(name, value string, life Life, now time.Time) string {
	if name == c.Ticket && c.usual != "" && life.Path == c.Path && !life.Persistent && isPlain(value) {
		return name + "=" + value + c.usual // net/http takes long to check a value
	}
	cookie := c.cookie(name, value, c.PathFor(life.Path))
	if life.Persistent {
		// Rounded up, so that the cookie never goes before its ticket.
		left := min(life.Expires.Sub(now), Longest)
		cookie.MaxAge = max(1, int((left+time.Second-1)/time.Second))
		cookie.Expires = now.Add(left + time.Second - 1)
	}
	return cookie.String()
}

// isPlain reports whether a value has only the characters of base64url.
func isPlain(value string) bool {
	for i := range len(value) {
		if plain[value[i]>>6]>>(value[i]&63)&1 == 0 {
			return false
		}
	}
	return true
}

// plain has a bit for each such character.
var plain = [4]uint64{1<<'-' | (1<<10-1)<<'0', (1<<26-1)<<('A'-64) | 1<<('_'-64) | (1<<26-1)<<('a'-64)}

// SetExpiry returns the line that sets the expiry cookie.
func (c *Settings) SetExpiry(life Life, now time.Time) string {
	return c.Set(c.Expiry, strconv.FormatInt(life.Expires.UnixMilli(), 10), life, now)
}

// Remove returns a deletion. It has Expires as well as Max-Age, which fiber's
// encryptcookie drops.
func (c *Settings) Remove(name, path string) string {
	cookie := c.cookie(name, "", path)
	cookie.MaxAge, cookie.Expires = -1, time.Unix(1, 0)
	return cookie.String()
}
