package aspnet

import (
	"cmp"
	"strings"
)

// The provider that machine.config adds, and makes the default.
const (
	machineProvider = "AspNetSqlMembershipProvider"
	sqlProvider     = "System.Web.Security.SqlMembershipProvider"
)

// readMembership sets Site.PasswordAlgorithm. It refuses nothing, since a site
// can share its login without it.
func (l *loader) readMembership(s *scope) {
	e, err := l.section(s, "membership")
	if err == nil {
		v := l.values(e)
		l.site.PasswordAlgorithm, err = l.passwordAlgorithm(v), v.err
	}
	if err != nil {
		l.site.PasswordAlgorithm = ""
		l.goOn(err, "with no Site.PasswordAlgorithm")
	}
}

func (l *loader) passwordAlgorithm(v *values) string {
	provider := defaultProvider(v)
	class, _, _ := strings.Cut(provider.value("type"), ",")
	class = strings.TrimSpace(class)
	switch format := provider.value("passwordFormat"); {
	case isAnyOf(format, "Clear", "Encrypted"):
		l.warn(provider.at("passwordFormat"), "passwordFormat is %s, and PasswordHash checks only hashed passwords: hash them on the site before the login page moves", quote(format))
	case class == "" && v.value("defaultProvider") != "":
		l.warn(v.at("defaultProvider"), "the membership provider %s is not in this file, so Site.PasswordAlgorithm may be wrong: copy its <add> here from the parent file", quote(v.value("defaultProvider")))
	case !isAnyOf(class, "", sqlProvider, "System.Web.Providers.DefaultMembershipProvider", "WebMatrix.WebData.SimpleMembershipProvider"):
		l.warn(provider.at("type"), "the membership provider %s may store passwords in its own way: try PasswordHash on a known password before the login page moves", quote(class))
	}

	if named := v.text("hashAlgorithmType", ""); named != "" {
		name, _, ok := findDigest(named)
		if !ok {
			l.warn(v.at("hashAlgorithmType"), "hashAlgorithmType is %s, which PasswordHash cannot check: keep the login page on the site, or have users reset their passwords", quote(named))
			return redact(named)
		}
		return name
	}
	validation := l.site.Codec.settings.validation
	legacy := strings.EqualFold(class, sqlProvider) && !isAnyOf(provider.value("passwordCompatMode"), "Framework40")
	if validation == "AES" || validation == "3DES" || legacy && validation != "MD5" {
		return "SHA1"
	}
	return validation
}

// defaultProvider returns the <add> of the provider that signs users in. It is
// empty if the file does not have it.
func defaultProvider(v *values) *element {
	entries := []*element{{position: v.position, name: "add", attributes: []attribute{{v.position, "name", machineProvider}, {v.position, "type", sqlProvider}}}}
	for _, e := range v.children {
		if e.name == "providers" {
			entries = append(entries, e.children...)
		}
	}
	name := strings.ToLower(v.text("defaultProvider", machineProvider))
	return cmp.Or(inEffect(entries, "name")[name], &element{position: v.position})
}
