package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/aspnet"
)

// useWebConfig takes keys, cookie name, timeouts and rules from an ASP.NET
// site, and prints each setting that it replaces. A real app that stands beside
// the site would use site.Config as it is.
func (d *demo) useWebConfig(out io.Writer) error {
	site, err := aspnet.Load(d.webConfig, aspnet.Options{Roles: aspnet.DelimitedRoles(",")})
	if err != nil {
		return fmt.Errorf("-webconfig: %w", err)
	}
	for _, warning := range site.Warnings {
		fmt.Fprintln(out, "Warning:", warning)
	}
	fmt.Fprintf(out, "The keys, the cookie %s and the rules are those of %s.\n", site.Config.CookieName, d.webConfig)
	fmt.Fprintln(out, "Any site with those keys accepts the demo's tickets. The demo differs from the site:")
	note := func(format string, args ...any) { fmt.Fprintf(out, "  - "+format+"\n", args...) }

	d.login = site.Config
	note("loginUrl %s and defaultUrl %s give way to the portal's /login and /", d.login.LoginURL, d.login.DefaultURL)
	d.login.LoginURL, d.login.DefaultURL = "", ""
	fitCookieToLoopback(&d.login, note)

	if d.given["timeout"] {
		note("timeout %v gives way to -timeout %v", d.login.Timeout, d.timeout)
	} else {
		d.timeout = d.login.Timeout
	}
	if !d.given["session-timeout"] && site.SessionTimeout > 0 {
		d.sessionTimeout = site.SessionTimeout
	}

	d.adminGuard = withAllowedRoles(d.adminGuard, d.login.Rules, "/admin")
	d.adminRoles = withAllowedRoles(d.adminGuard, d.login.Rules, "/")
	note("roles are the ticket's user data, split at commas; the account admin has %q", strings.Join(d.adminRoles, ","))
	note("/admin needs one of the roles %q, and must pass the site's rules too", strings.Join(d.adminGuard, ","))

	var open []formsauth.Rule
	for _, path := range assetPaths() {
		open = append(open, formsauth.Rule{Path: path, Allow: true, Users: []string{"*"}, ASPNET: true})
	}
	d.login.Rules = append(open, d.login.Rules...)
	note("%s are open to all, for the login page", strings.Join(assetPaths(), " and "))

	if os.Getenv("FORMSAUTH_KEY") != "" {
		note("FORMSAUTH_KEY is not used")
	}
	return nil
}

// fitCookieToLoopback drops what would keep the cookie from http://localhost/.
func fitCookieToLoopback(c *formsauth.Config, note func(string, ...any)) {
	if c.CookieDomain != "" {
		note("domain %s is dropped", c.CookieDomain)
		c.CookieDomain = ""
	}
	if c.CookiePath != "/" {
		note("path %s gives way to /", c.CookiePath)
		c.CookiePath = "/"
	}
	switch name := strings.ToLower(c.CookieName); {
	case c.InsecureCookies:
	case strings.HasPrefix(name, "__host-") || strings.HasPrefix(name, "__secure-"):
		note("the cookie's name needs requireSSL, so the browser must count localhost as secure, as Chromium does")
	default:
		note("requireSSL is off, for plain HTTP")
		c.InsecureCookies = true
		if c.SameSite == http.SameSiteNoneMode {
			note("cookieSameSite None gives way to Lax")
			c.SameSite = http.SameSiteLaxMode
		}
	}
}

// withAllowedRoles returns roles and those that the rules of path allow.
func withAllowedRoles(roles []string, rules []formsauth.Rule, path string) []string {
	roles = slices.Clone(roles)
	for _, rule := range rules {
		if !rule.Allow || !strings.EqualFold(rule.Path, path) {
			continue
		}
		for _, role := range rule.Roles {
			if !slices.Contains(roles, role) {
				roles = append(roles, role)
			}
		}
	}
	return roles
}
