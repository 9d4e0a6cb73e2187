package aspnet

import "slices"

// foreignSections are built in, and have an <authorization>, <allow> or <deny>
// that is not about URLs.
var foreignSections = []string{
	"webParts", "management", "webdav", "system.ftpServer", "system.serviceModel", "system.identityModel", "microsoft.identityModel",
}

// refuseStrayRules finds access rules that stand where they were not read. The
// sections that the site declares for itself may hold what they like.
func (l *loader) refuseStrayRules(parent *element) error {
	for _, e := range parent.children {
		isSection := isAnyOf(parent.name, "configuration", "location", "system.web", "system.webServer")
		switch {
		case e.claimed || isSection && (l.declared[e.name] || slices.Contains(foreignSections, e.name)):
		case looksLikeRules(e):
			return e.errorf("%s is inside %s, where its rules would be skipped: rules belong in <system.web><authorization>, under <configuration> or a <location> directly in it", e, parent)
		default:
			if err := l.refuseStrayRules(e); err != nil {
				return err
			}
		}
	}
	return nil
}

// noteDeclarations records the sections in <configSections>, which the files of
// subfolders may use too.
func (l *loader) noteDeclarations(parent *element) {
	for _, e := range parent.children {
		if e.name != "configSections" && parent.name == "configuration" {
			continue
		}
		if name := e.value("name"); name != "system.web" {
			if l.declared == nil {
				l.declared = map[string]bool{}
			}
			l.declared[name] = true
		}
		if e.name == "configSections" || isAnyOf(e.value("name"), "system.web", "system.webServer") {
			l.noteDeclarations(e)
		}
	}
}

func looksLikeRules(e *element) bool {
	if isAnyOf(e.name, "authorization") {
		return len(e.children) > 0 || len(e.attributes) > 0
	}
	return isAnyOf(e.name, "allow", "deny") &&
		slices.ContainsFunc(e.attributes, func(a attribute) bool { return isAnyOf(a.name, "users", "roles") })
}
