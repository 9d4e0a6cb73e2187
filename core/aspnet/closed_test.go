package aspnet

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
)

const allowAll = `<system.web><authorization><allow users="*"/></authorization></system.web>`

func inLocation(path, xml string) string {
	return `<location path="` + path + `">` + xml + `</location>`
}

func inIIS(rules string) string {
	return `<system.webServer><security><authorization>` + rules + `</authorization></security></system.webServer>`
}

// wantAccess checks what a user, or with no name an anonymous visitor, may get.
func wantAccess(t *testing.T, site *Site, name string, want bool, paths ...string) {
	t.Helper()
	auth, err := formsauth.New(site.Config)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		if got, why := auth.Allows(formsauth.Ticket{Name: name}, "GET", path); got != want {
			t.Errorf("%q at %s: got %v: %s", name, path, got, why)
		}
	}
}

// wantWarning checks that one warning has the position and, after it, the text.
func wantWarning(t *testing.T, site *Site, where, text string) {
	t.Helper()
	for _, warning := range site.Warnings {
		if _, rest, found := strings.Cut(warning, where+": "); found && strings.Contains(rest, text) {
			return
		}
	}
	t.Errorf("no warning at %s says %q: %q", where, text, site.Warnings)
}

func TestAFolderThatCannotBeUsedIsClosed(t *testing.T) {
	reopen := inLocation("A/open", allowAll)
	root := withTop(reopen)
	folder := func(text string) files { return files{"a/web.config": text} }
	located := func(xml string) string { return withTop(reopen + inLocation("a", xml)) }
	for _, tt := range []refusal{
		{root, folder("<configuration>"), "web.config:1", "not well formed"},
		{root, folder(""), "web.config:1", "no XML"},
		{root, folder(edited("3637", "0000")), "web.config:5", "another <machineKey>"},
		{root, folder(inFile(inWeb(`<machineKey validationKey="AutoGenerate"/>`))), "web.config:1", "AutoGenerate"},
		{root, folder(withForms(`name="B"`)), "web.config:8", "another login cookie"},
		{root, folder(inFile(inWeb(`<authentication mode="Windows"/>`) + allowAll)), "web.config:1", "no forms login"},
		{root, folder(inFile(inWeb(`<authentication mode="None"/>`))), "web.config:1", "no forms login"},
		{root, folder(inFile(allowAll + inIIS(`<add accessType="Deny" users="?"/>`))), "web.config:1", "IIS's own"},
		{root, folder(inFile(inIIS(`<remove users="*"/><add accessType="Allow" roles="a"/>`))), "web.config:1", "IIS's own"},
		{root, folder(inFile(inIIS(`<clear/><add accessType="Allow" users="*" verbs="POST"/>`))), "web.config:1", "IIS's own"},
		{root, folder(inFile(inWeb(`<authorization configSource="gone.config"/>`))), "web.config:1", "copy that file"},
		{root, folder(inFile(allowAll + `<deny users="?"/>`)), "web.config:1", "would be skipped"},
		{root, folder(inFile(allowAll + inLocation("~/b", denyAll))), "web.config:1", "cannot have rules"},
		{root, folder(inFile(inLocation("b", inWeb(`<authorization><deny users="?" verbs="*"/></authorization>`)))), "web.config:1", "matches no request"},
		{root, files{"a/web.config": inFile(""), "a/Web.config": inFile("")}, "/a", ""},
		{located(inIIS(`<add accessType="Deny" users="?"/>`)), nil, "Web.config:14", "IIS's own"},
		{located(inWeb(`<authentication mode="Windows"/>`)), nil, "Web.config:14", "no forms login"},
		{located(inWeb(`<authorization><deny user="?"/></authorization>`)), nil, "Web.config:14", "unknown attribute"},
		{located(inWeb(`<authorization><EncryptedData/></authorization>`)), nil, "Web.config:14", "encrypted"},
		{withTop(`<location path="A" allowOverride="false">` + allowAll + `</location>`), folder(inFile(allowAll)), "web.config:1", "locked"},
	} {
		t.Run(tt.want, func(t *testing.T) {
			more := files{"a/deep/web.config": inFile(allowAll), "ab/web.config": inFile(allowAll)}
			for name, text := range tt.more {
				more[name] = text
			}
			site := mustLoad(t, writeSite(t, tt.root, more), Options{AppPath: "/shop"})
			if tt.want != "" {
				wantWarning(t, site, tt.where, tt.want)
			}
			if len(site.Warnings) != 1 || !strings.Contains(strings.ToLower(site.Warnings[0]), `"/shop/a" is closed to everyone`) {
				t.Errorf("warnings %q", site.Warnings)
			}
			for _, name := range []string{"", "ann"} {
				wantAccess(t, site, name, false, "/shop/a", "/shop/A/", "/shop/%61/x", "/shop/a/open", "/shop/A/open/x", "/shop/a/deep/x", "/shop/ab/../a")
				wantAccess(t, site, name, true, "/shop/", "/shop/ab/x")
			}
			wantAccess(t, site, "Zoë", false, "/shop/")
		})
	}
}

func TestOnlyThePathConcernedIsClosed(t *testing.T) {
	site := mustLoad(t, writeSite(t, baseConfig, files{"a/web.config": inFile(inLocation("b", inIIS("<clear/>")) + inLocation("c", denyAll))}), Options{})
	wantAccess(t, site, "ann", false, "/a/b", "/a/c")
	wantAccess(t, site, "ann", true, "/a", "/a/d")
	if got := site.Config.Rules[0].Source; !strings.HasPrefix(got, "closed by ") || !strings.HasSuffix(got, "web.config:1") {
		t.Errorf("the rule is from %s", got)
	}
}

func TestRootRulesThatCannotBeFollowedCloseTheSite(t *testing.T) {
	for _, tt := range []refusal{
		{edited(`"Forms"`, `"Windows"`), nil, "Web.config:7", "not about a forms login"},
		{withRule(`<EncryptedData/>`), nil, "Web.config:10", "encrypted"},
		{withTop(inIIS(`<add accessType="Deny" users="?"/>`)), nil, "Web.config:14", "IIS's own"},
	} {
		site := mustLoad(t, writeSite(t, tt.root, files{"a/web.config": inFile(allowAll)}), Options{})
		wantWarning(t, site, tt.where, tt.want)
		wantAccess(t, site, "ann", false, "/", "/a", "/b")
	}
}

func TestFoldersWithNamesThatRulesCannotHaveAreClosed(t *testing.T) {
	for name, request := range map[string]string{"C#": "/C%23", "100%": "/100%25", "a;b": "/a;b", "{1f}": "/%7B1f%7D", "x%20y": "/x%2520y"} {
		for _, dir := range []string{
			writeSite(t, baseConfig, files{name + "/web.config": inFile(denyAll), name + "/in/web.config": inFile(allowAll)}),
			writeSite(t, withTop(inLocation(name+"/in", denyAll)), nil),
		} {
			site := mustLoad(t, dir, Options{})
			wantWarning(t, site, "", "cannot have rules")
			wantAccess(t, site, "ann", false, request+"/in", request+"/in/x")
			wantAccess(t, site, "ann", true, "/", "/other")
		}
	}

	// Any other rule with an escape is a mistake.
	for _, rule := range []formsauth.Rule{
		{Path: "/C%23", Users: []string{"*"}},
		{Path: "/C%23", Users: []string{"*"}, ASPNET: true, Allow: true},
		{Path: "/C%23", Users: []string{"?"}, ASPNET: true},
		{Path: "/%2E%2E", Users: []string{"*"}, ASPNET: true},
		{Path: "/%23/a", Users: []string{"*"}, ASPNET: true},
	} {
		_, err := formsauth.New(formsauth.Config{Codec: mustCodec(t, sampleKey(""), Options{}), Rules: []formsauth.Rule{rule}})
		wantError(t, err, "Config.Rules[0]")
	}
}

func TestFoldersThatCannotBeSearchedAreClosed(t *testing.T) {
	deep := strings.Repeat("/d", maxFolderDepth)
	dir := writeSite(t, baseConfig, files{deep + "/d/x": "", "big/web.config": inFile(strings.Repeat(" ", maxFileSize))})
	if err := os.Symlink("knot", filepath.Join(dir, "knot")); err != nil {
		t.Fatal(err)
	}
	site := mustLoad(t, dir, Options{})
	wantAccess(t, site, "ann", false, deep+"/d", "/big", "/knot/x")
	wantAccess(t, site, "ann", true, deep, "/")
	if len(site.Warnings) != 3 {
		t.Errorf("warnings %q", site.Warnings)
	}
}

func TestAllowRulesThatMatchNothingOpenNothing(t *testing.T) {
	const closed = `<deny users="*"/>`
	for _, path := range []string{"~/a", "/a", "a/", "./a", "a#b"} {
		site := mustLoad(t, writeSite(t, edited(`<deny users="Zoë, Šime"/>`, closed, "</configuration>", inLocation(path, allowAll)+"</configuration>"), nil), Options{})
		wantWarning(t, site, "Web.config:14", "match nothing")
		wantAccess(t, site, "ann", false, "/a", "/~/a", "/a%23b")
	}
	for verbs, want := range map[string]bool{"*": false, "GET POST": false, "*, GET": true} {
		site := mustLoad(t, writeSite(t, withRule(`<allow users="*" verbs="`+verbs+`"/>`+closed), nil), Options{})
		wantWarning(t, site, "Web.config:11", "matches no request")
		wantAccess(t, site, "ann", want, "/a")
	}
}

func TestOtherSectionsAreNotTakenForRules(t *testing.T) {
	const rules = `<authorization><deny users="*"/></authorization>`
	root := withTop(`<configSections><section name="mine"/><sectionGroup name="system.web"><section name="ours"/></sectionGroup></configSections>` +
		inWeb(`<ours>`+rules+`</ours>`) + `<system.ftpServer><security>` + rules + `</security></system.ftpServer>` +
		inIIS(`<remove users="*" roles="" verbs=""/><add accessType="Allow" users="*"/>`))
	site := mustLoad(t, writeSite(t, root, files{"a/web.config": inFile(`<mine>` + rules + `</mine>`)}), Options{})
	wantAccess(t, site, "ann", true, "/", "/a")
	if site.Warnings != nil {
		t.Errorf("warnings %q", site.Warnings)
	}
}
