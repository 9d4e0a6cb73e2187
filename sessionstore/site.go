package sessionstore

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/gorilla/sessions"

	formsauth "github.com/formsauth/formsauth/core"
)

const (
	hostPrefix   = "__Host-"
	securePrefix = "__Secure-"
)

// A site is what a Coordinator takes from the login's configuration.
type site struct {
	cookieName string
	options    sessions.Options
	realm      string
	revoked    formsauth.Revocations
	logger     *slog.Logger // nil means the default
	now        func() time.Time
}

func newSite(c Config, auth formsauth.Config) (*site, error) {
	s := &site{
		cookieName: c.Name,
		options: sessions.Options{
			Path:     auth.CookiePath,
			Domain:   auth.CookieDomain,
			Secure:   !auth.InsecureCookies,
			HttpOnly: true,
			SameSite: auth.SameSite,
		},
		realm:   auth.Realm,
		revoked: auth.Revocations,
		logger:  auth.Logger,
		now:     auth.Now,
	}
	switch {
	case auth.InsecureCookies:
	case auth.CookieDomain == "" && auth.CookiePath == "/":
		s.cookieName = hostPrefix + c.Name
	default:
		s.cookieName = securePrefix + c.Name
	}
	switch {
	case s.cookieName == auth.CookieName || s.cookieName == auth.ExpiryCookieName:
		return nil, fmt.Errorf("Config.Name %q gives a cookie that the login uses: choose another name", c.Name)
	case c.Mode == End && auth.Fixed:
		return nil, errors.New("mode end needs a sliding ticket, so that the session always goes first: turn formsauth's Config.Fixed off, or use another mode")
	case c.Mode == End && auth.Timeout < 2*c.Timeout:
		return nil, fmt.Errorf("mode end needs a ticket of at least twice the session's timeout, so that the session always goes first: raise the ticket's Timeout from %v to %v, or lower the session's from %v to %v",
			auth.Timeout, 2*c.Timeout, c.Timeout, auth.Timeout/2)
	}
	return s, nil
}

func (s *site) sameCookie(other *site) bool {
	return s.options == other.options && s.realm == other.realm
}

func (s *site) log() *slog.Logger { return cmp.Or(s.logger, slog.Default()) }

// ignored logs why a session cookie gave no session.
func (s *site) ignored(why miss) {
	s.log().Debug("sessionstore: session cookie ignored", "cookie", s.cookieName, "reason", string(why))
}

// cookie returns the session cookie. It lasts as long as the browser if keep is zero.
func (s *site) cookie(value string, keep time.Duration) *http.Cookie {
	c := sessions.NewCookie(s.cookieName, value, &s.options)
	s.setLifetime(c, keep)
	return c
}

func (s *site) setLifetime(c *http.Cookie, keep time.Duration) {
	c.MaxAge, c.Expires = 0, time.Time{}
	if keep > 0 {
		c.MaxAge, c.Expires = seconds(keep), s.now().Add(keep)
	}
}

func (s *site) deletion() *http.Cookie {
	c := s.cookie("", 0)
	c.MaxAge, c.Expires = -1, time.Unix(1, 0)
	return c
}

// seconds rounds up, and never gives 0, which makes some gorilla stores erase.
func seconds(d time.Duration) int { return max(1, int((d+time.Second-1)/time.Second)) }
