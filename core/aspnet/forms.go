package aspnet

import (
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
)

// findForms returns a scope's <forms>, empty if it has none.
func (l *loader) findForms(s *scope) (*element, error) {
	e, err := l.section(s, "authentication")
	if err != nil {
		return nil, err
	}
	v := l.values(e)
	v.only("mode")
	if mode := v.text("mode", "Forms"); !isAnyOf(mode, "Forms") {
		v.fail("mode", "<authentication> mode is %s, so there is no forms login here to share: load the file of an application with mode=\"Forms\"", quote(mode))
	}
	if v.err != nil {
		return nil, v.err
	}
	if s.path == "" && e.attribute("mode") == nil {
		l.warn(e.position, `there is no <authentication mode="Forms">: ASP.NET ignores the login cookie unless a parent file sets that`)
	}

	var forms *element
	for _, child := range e.children {
		switch {
		case child.name == "passport":
		case child.name != "forms" || forms != nil:
			return nil, child.errorf("%s does not belong here: <authentication> holds one <forms>", child)
		default:
			forms = child
		}
	}
	if forms == nil {
		return &element{position: e.position, name: "forms"}, nil
	}
	return forms, nil
}

func (l *loader) readForms(s *scope) error {
	e, err := l.findForms(s)
	if err != nil {
		return err
	}
	v := l.values(e)
	v.only("name", "loginUrl", "defaultUrl", "timeout", "slidingExpiration", "protection", "path", "domain",
		"requireSSL", "cookieSameSite", "cookieless", "enableCrossAppRedirects", "ticketCompatibilityMode")

	c := &l.site.Config
	c.CookieName = v.text("name", ".ASPXAUTH")
	c.CookiePath = v.text("path", "/")
	c.CookieDomain = v.text("domain", "")
	c.LoginURL = l.resolveURL(v, "loginUrl", "login.aspx")
	c.DefaultURL = l.resolveURL(v, "defaultUrl", "default.aspx")
	c.Timeout = v.minutes("timeout", 30)
	c.Fixed = !v.boolean("slidingExpiration", true)
	c.InsecureCookies = !v.boolean("requireSSL", false)
	c.MaxCookieSize = maxValueSize

	switch v.choice("cookieSameSite", "Lax", "Strict", "None", "Unspecified", "-1") {
	case "Lax":
		c.SameSite = http.SameSiteLaxMode
	case "Strict":
		c.SameSite = http.SameSiteStrictMode
	case "None":
		c.SameSite = http.SameSiteNoneMode
		if c.InsecureCookies {
			v.fail("cookieSameSite", `<forms> has cookieSameSite="None" without requireSSL, and browsers drop such a cookie: set requireSSL="true"`)
		}
	default:
		c.SameSite = http.SameSiteDefaultMode
	}
	if protection := v.choice("protection", "All", "Encryption", "Validation", "None"); protection != "All" {
		cost := "which signs everyone out once"
		if l.site.Codec.settings.mode == framework45 {
			cost = "which in Framework45 changes no ticket"
		}
		v.fail("protection", `<forms> protection is %q, and only All is supported: set protection="All" on the site, %s`, protection, cost)
	}
	if mode := v.text("cookieless", "UseCookies"); !isAnyOf(mode, "UseCookies", "UseDeviceProfile") {
		v.fail("cookieless", `<forms> cookieless is %s, and tickets in URLs are not supported: set cookieless="UseCookies" on the site`, quote(mode))
	}
	if v.boolean("enableCrossAppRedirects", false) {
		l.warn(e.at("enableCrossAppRedirects"), "enableCrossAppRedirects holds only for the origins in Config.TrustedOrigins, and a ticket in a URL or form is ignored: list the other apps there")
	}
	if v.err == nil {
		l.checkConfig(v)
	}
	return v.err
}

// checkConfig has New judge the settings, one more at a time, so that what it
// refuses is reported at the attribute's line.
func (l *loader) checkConfig(v *values) {
	all := l.site.Config
	c := formsauth.Config{Codec: all.Codec, InsecureCookies: all.InsecureCookies, Logger: slog.New(slog.DiscardHandler)}
	try := func(attribute string) {
		if _, err := formsauth.New(c); err != nil {
			v.fail(attribute, "<forms> %s cannot be used: %s", attribute, redact(err.Error()))
		}
	}
	c.CookieName = all.CookieName
	try("name")
	c.Timeout = all.Timeout
	try("timeout")
	c.CookieDomain = all.CookieDomain
	try("domain")
	c.CookiePath = all.CookiePath
	try("path")
	c.LoginURL = all.LoginURL
	try("loginUrl")
	c.DefaultURL = all.DefaultURL
	try("defaultUrl")
}

// resolveURL reads a URL, and resolves "~/" and relative ones against the
// site's root. Like ASP.NET, it drops a ReturnUrl from the login page's.
func (l *loader) resolveURL(v *values, attribute, fallback string) string {
	text := v.text(attribute, fallback)
	end := strings.IndexAny(text+"?", "?#")
	ref := strings.ReplaceAll(text[:end], `\`, "/")
	if ref == "~" || strings.HasPrefix(ref, "~/") {
		ref = "." + ref[1:]
	}
	u, err := url.Parse(ref + strings.ReplaceAll(text[end:], " ", "%20"))
	if err != nil {
		v.fail(attribute, "<forms> %s is %s, which is not a URL: write one such as ~/Login.aspx, with %%25 for a percent sign", attribute, quote(text))
		return ""
	}
	u = (&url.URL{Path: l.appPath + "/"}).ResolveReference(u)
	if attribute == "loginUrl" {
		u.RawQuery = strings.Join(slices.DeleteFunc(strings.Split(u.RawQuery, "&"), func(parameter string) bool {
			return strings.HasPrefix(parameter, "ReturnUrl=")
		}), "&")
	}
	return u.String()
}
