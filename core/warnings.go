package formsauth

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/formsauth/formsauth/core/internal/access"
	"github.com/formsauth/formsauth/core/internal/site"
)

// Set-up mistakes that cannot be an error from New, because the set-up may be
// meant or because only a request shows it. Each is logged once.
const (
	warnCatchAll = "anyone may reach a guarded catch-all route at the login page's path: give the login page a route of its own outside the guard, " +
		"and name it in Config.LoginURL; then set Config.StrictLoginPage to close the catch-all"
	warnKeptBase = "a request's path starts with Config.BaseURL's, which should have been stripped: " +
		"if the app is mounted there, as by chi's Mount, use http.StripPrefix, or drop the path from BaseURL and write it in LoginURL, EndpointPath and the rules"
	warnPlainHTTP = "a sign-in came from a page on plain HTTP, whose browser drops Secure cookies: use HTTPS, or set Config.InsecureCookies for development"
	warnStored    = "a cache has stored a guarded page (X-Cache: miss), and will give it to other visitors: " +
		"on fiber, set cache.Config.Next to the adapter's SkipCache"
	warnRewritten = "a request's path or method changed after Config.Rules had passed it, to one that they refuse: " +
		"install whatever rewrites it before Middleware"
	warnPrefork = "with fiber's Prefork each process has its own list of revocations in memory, so a signed-out cookie still works in the others: " +
		"give Config.Revocations a store of package sqlstore or redisstore"
	warnPreforkLogins = "with fiber's Prefork each process has its own list of logins in memory, so none sees them all: " +
		"give Config.Logins a store of package sqlstore or redisstore"
	warnBounce = "RequireRecent sent a signed-in user to the login page, which redirected instead of asking for credentials: " +
		"show the form when the query has reauthenticate=1"
	warnNoSignInTime = "RequireRecent cannot be honoured, since this codec's tickets have no sign-in time: move to native tickets with aspnet.Migrate"
	warnForgetful    = "Config.Revocations is not set, so a restart undoes every sign-out: " +
		"give it a store of package sqlstore or redisstore, or formsauth.NewMemoryRevocations() to accept that"
)

var loopWarnings = map[site.Loop]string{
	site.Absolute: "the login page would redirect to itself: make Config.LoginURL a path, or set Config.BaseURL to this app's origin",
	site.Guarded: "the login page's path leads to a guarded route that is not known to be the login page: " +
		"give that page a route of its own outside Require and Config.Rules, and name it in Config.LoginURL",
	site.Moved: "the login page redirects to a guarded path, and so back to itself: set Config.LoginURL to where it leads",
	site.Slash: "a refused path is the login page's but for a slash at its end: if the router adds or removes one, spell Config.LoginURL as it does",
}

// warnAtStart looks over a Config that has passed its checks.
func (a *Auth) warnAtStart(c *Config, hadRevocations bool) {
	ctx := context.Background()
	_, inMemory := c.Revocations.(*memoryRevocations)
	_, listInMemory := c.Logins.(*memoryLogins)
	switch forked := os.Getenv("FIBER_PREFORK_CHILD") == "1" || os.Getenv("FASTHTTP_PREFORK_CHILD") == "1"; {
	case forked && inMemory:
		a.log.Once(ctx, warnPrefork)
	case forked && listInMemory:
		a.log.Once(ctx, warnPreforkLogins)
	case !hadRevocations && !c.InsecureCookies:
		a.log.Once(ctx, warnForgetful)
	}
	if listInMemory && !inMemory && c.MaxLogins != 0 {
		a.log.Once(ctx, "Config.Logins is in memory, so Config.MaxLogins counts only this process's logins since it started: give it the store of Config.Revocations")
	}
	for _, path := range c.InsecureCrossOriginPaths {
		if allowed, why := a.Allows(Ticket{}, http.MethodPost, access.Escape(path)); !allowed {
			a.log.Once(ctx, fmt.Sprintf("Config.Rules refuse anonymous visitors at %q (%s), so a sign-in that comes back there loops: "+
				"add a rule that allows \"*\" at this path of Config.InsecureCrossOriginPaths", path, why))
		}
	}
	for i, r := range c.Rules {
		for _, list := range slices.Concat(r.Roles, r.Users) {
			if names := splitNames(list); names != "" {
				a.log.Once(ctx, fmt.Sprintf("Config.Rules[%d] takes %q for one name: list them apart, as []string{%s}", i, list, names))
			}
		}
	}
}

// warnOfLists looks for roles that were given as ASP.NET takes them.
func (a *Auth) warnOfLists(ctx context.Context, roles []string) {
	for _, list := range roles {
		if names := splitNames(list); names != "" {
			a.log.Once(ctx, fmt.Sprintf("Require takes %q for one role: list them apart, as Require(%s)", list, names))
		}
	}
}

// splitNames spells "a,b" as Go arguments. It returns "" for one name, which a
// directory's "CN=a,OU=b" is.
func splitNames(list string) string {
	if !strings.Contains(list, ",") || strings.Contains(list, "=") {
		return ""
	}
	names := strings.Split(list, ",")
	for i, name := range names {
		names[i] = strconv.Quote(strings.TrimSpace(name))
	}
	return strings.Join(names, ", ")
}
