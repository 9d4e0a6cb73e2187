package aspnet

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	formsauth "github.com/formsauth/formsauth/core"
)

// A guard is one <authorization> section.
type guard struct {
	source string
	path   string // in upper case, with a final slash
	depth  int    // of the file that holds it
	locked bool
	rules  []formsauth.Rule
}

func (l *loader) readAuthorization(f folder, s *scope) error {
	if s.sections["authorization"] == nil {
		return nil
	}
	s.sections["authorization"].claimed = true
	e, err := l.section(s, "authorization")
	if err != nil {
		return err
	}
	if s.path != "" && !isPlainPath(s.path[1:]) {
		return s.errorf("the path %s cannot have rules: name a folder or page below this one, as in \"Admin/Users\", "+
			"with no ~, slash or dot at either end, and none of %s", quote(s.path[1:]), notInPath)
	}
	v := l.values(e)
	v.only()
	g := guard{source: e.source(), path: strings.ToUpper(s.path) + "/", depth: f.depth(), locked: v.boolean("lockItem", false) || s.locked}
	if v.err != nil {
		return v.err
	}
	for _, above := range l.guards {
		if above.locked && above.depth < g.depth && strings.HasPrefix(g.path, above.path) {
			return e.errorf("<authorization> is locked by allowOverride=\"false\" or the like at %s, so ASP.NET serves nothing here: remove these rules or the lock", above.source)
		}
	}

	if l.rules += max(1, len(e.children)); l.rules > maxRules {
		return e.errorf("the site has more than the limit of %d access rules: put several users or roles in one rule", maxRules)
	}
	for _, child := range e.children {
		rule, err := l.readRule(child)
		if err != nil {
			return err
		}
		rule.Path = cmp.Or(l.appPath+s.path, "/")
		g.rules = append(g.rules, rule)
	}
	if g.locked || g.rules != nil {
		l.guards = append(l.guards, g)
	}
	return nil
}

func (l *loader) readRule(e *element) (formsauth.Rule, error) {
	if e.name != "allow" && e.name != "deny" {
		return formsauth.Rule{}, e.errorf("%s is not an access rule: <authorization> holds only <allow> and <deny>", e)
	}
	v := l.values(e)
	v.only("users", "roles", "verbs")
	r := formsauth.Rule{
		Allow:   e.name == "allow",
		Users:   splitList(v.text("users", ""), ","),
		Roles:   splitList(v.text("roles", ""), ","),
		Methods: splitList(strings.ToUpper(v.text("verbs", "")), ","),
		ASPNET:  true,
		Source:  e.source(),
	}
	if len(e.children) > 0 {
		v.fail("", "%s has elements inside it: end it with />", e)
	}
	if r.Users == nil && r.Roles == nil {
		v.fail("", "%s names nobody: give it users or roles", e)
	}
	for _, user := range r.Users {
		if len(user) > 1 && strings.ContainsAny(user, "*?") {
			v.fail("users", "%s users has %s, but * and ? are not patterns: write each alone, between commas", e, quote(user))
		}
	}
	for _, role := range r.Roles {
		if strings.ContainsAny(role, "*?") {
			v.fail("roles", "%s roles has %s, but * and ? are not roles: write users=\"*\" or users=\"?\"", e, quote(role))
		}
	}
	for _, verb := range r.Methods {
		if strings.ContainsFunc(verb, func(c rune) bool { return (c < 'A' || c > 'Z') && c != '-' && c != '_' }) {
			v.fail("verbs", "%s verbs has %s, which matches no request: list methods between commas, or remove verbs to mean all", e, quote(verb))
		}
	}
	if r.Roles != nil && l.opts.Roles.Parse == nil && !l.warnedOfRoles {
		l.warnedOfRoles = true
		l.warn(e.position, "rules name roles, but ASP.NET's tickets have none: unless Config.CheckAccount supplies them, set Options.Roles, or such rules match nobody")
	}
	return r, v.err
}

// notInPath joins what ASP.NET refuses in a location with what a Rule does.
const notInPath = `\ ? : * " < > | % # ; { }`

// isPlainPath reports whether a rule can stand for a relative path. A leading
// "~/" is refused because ASP.NET takes it for a folder, and guards nothing.
func isPlainPath(path string) bool {
	for segment := range strings.SplitSeq(path, "/") {
		if segment == "" || segment == "~" || strings.HasSuffix(segment, ".") || segment != strings.TrimSpace(segment) {
			return false
		}
	}
	return !strings.ContainsFunc(path, func(r rune) bool {
		return r != ' ' && strings.ContainsRune(notInPath, r) || unicode.IsControl(r) || r == unicode.ReplacementChar
	})
}

// orderedRules puts a deeper file's rules first. That decides between a folder's
// own web.config and a <location> for the same folder further up.
func (l *loader) orderedRules() []formsauth.Rule {
	slices.SortStableFunc(l.guards, func(a, b guard) int { return b.depth - a.depth })
	var rules []formsauth.Rule
	for _, g := range l.guards {
		rules = append(rules, g.rules...)
	}
	return rules
}

// refuseStrayRules finds access rules that stand where they were not read. The
// sections that the file declares for itself may hold what they like.
func refuseStrayRules(root *element) error {
	custom := map[string]bool{}
	for _, e := range root.children {
		if e.name == "configSections" {
			for _, declaration := range e.children {
				if name := declaration.attribute("name"); name != nil && name.value != "system.web" {
					custom[name.value] = true
				}
			}
		}
	}
	var search func(parent *element) error
	search = func(parent *element) error {
		for _, e := range parent.children {
			if e.claimed || custom[e.name] && isAnyOf(parent.name, "configuration", "location") {
				continue
			}
			if looksLikeRules(e) {
				return e.errorf("%s is inside %s, where its rules would be skipped: rules belong in <system.web><authorization>, under <configuration> or a <location> directly in it", e, parent)
			}
			if err := search(e); err != nil {
				return err
			}
		}
		return nil
	}
	return search(root)
}

func looksLikeRules(e *element) bool {
	if isAnyOf(e.name, "authorization") {
		return len(e.children) > 0 || len(e.attributes) > 0
	}
	return isAnyOf(e.name, "allow", "deny") &&
		slices.ContainsFunc(e.attributes, func(a attribute) bool { return isAnyOf(a.name, "users", "roles") })
}
