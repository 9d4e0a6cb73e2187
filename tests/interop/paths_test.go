package interop_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apps"
)

var (
	seed  = flag.Uint64("seed", 1, "seed of the path spellings")
	count = flag.Int("spellings", 800, "path spellings to generate")
)

const secretPage, secretFile, harmless = "secret page", "secret file", "harmless"

// The site under test. Each guarded folder but "/reports" has an open one in it.
var (
	guardedFolders = []string{"/admin", "/reports", "/files/private", "/vault", "/private"}
	openFolders    = []string{"/public", "/admin/open", "/files/public", "/files/private/open", "/vault/open", "/private/open"}
	guardedPaths   = []string{"/admin", "/admin/page", "/admin/7", "/reports/a/b", "/files/private/plan.txt", "/vault/plan.txt", "/private/plan.txt"}
	openPaths      = []string{"/public/page", "/admin/open", "/admin/open/page", "/files/public/note.txt", "/files/private/open/note.txt", "/vault/open/note.txt", "/private/open/note.txt"}
)

// site returns the app. anyCase says that "/admin/OPEN" counts as open too.
func site(auth *formsauth.Auth, dir string, anyCase bool) apps.App {
	say := func(text string) func(*formsauth.User, string) string {
		return func(*formsauth.User, string) string { return text }
	}
	// Routers also send what is unknown in the open folder to this route.
	record := func(_ *formsauth.User, id string) string {
		if first, _, _ := strings.Cut(id, "/"); first == "open" || anyCase && strings.EqualFold(first, "open") {
			return harmless
		}
		return secretPage
	}
	return apps.App{
		Auth: auth,
		Routes: []apps.Route{
			{Path: "/public/page", Answer: say(harmless)},
			{Path: "/admin/open", Answer: say(harmless)},
			{Path: "/admin/open/page", Answer: say(harmless)},
			{Path: "/admin", Answer: say(secretPage)},
			{Path: "/admin/page", Answer: say(secretPage)},
			{Path: "/admin/:id", Answer: record},
			{Path: "/reports/*", Answer: say(secretPage)},
		},
		Mounts: []apps.Mount{{Prefix: "/files", Dir: dir}, {Prefix: "/vault", Dir: filepath.Join(dir, "private")}, {Prefix: "/", Dir: dir}},
	}
}

func siteFiles(t *testing.T) string {
	dir := t.TempDir()
	for name, text := range map[string]string{"public/note.txt": harmless, "private/open/note.txt": harmless, "private/plan.txt": secretFile} {
		name = filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(name), 0o700))
		must(t, os.WriteFile(name, []byte(text), 0o600))
	}
	return dir
}

func ruleSets() map[string][]formsauth.Rule {
	rules := func(aspnet bool, guarded ...string) (all []formsauth.Rule) {
		for _, path := range guarded {
			if aspnet {
				all = append(all, formsauth.Rule{Path: path, Users: []string{"?"}, ASPNET: true})
			} else {
				all = append(all, formsauth.Rule{Path: path, Allow: true, Roles: []string{"admin"}})
			}
		}
		for _, path := range openFolders {
			all = append(all, formsauth.Rule{Path: path, Allow: true, Users: []string{"*"}, ASPNET: aspnet})
		}
		return all
	}
	return map[string][]formsauth.Rule{
		"native rules on folders": rules(false, guardedFolders...), "native rules on the root": rules(false, "/"),
		"ASP.NET rules on folders": rules(true, guardedFolders...), "ASP.NET rules on the root": rules(true, "/"),
	}
}

// Each spelling is first sent with the rules off, to learn what this router or
// file server makes of it. Those that reach something guarded are then sent
// under each set of rules.
func TestNoSpellingPassesTheRules(t *testing.T) {
	keys, dir := newKeys(t), siteFiles(t)
	targets := slices.Concat(guardedPaths, []string{"/admin/OPEN", "/admin/%6fpen", "/admin/open.", "/admin/opener"},
		simpleSpellings(guardedPaths), spellings(*seed, *count, guardedPaths, openFolders))

	for _, f := range apps.PathVariants() {
		t.Run(f.Name, func(t *testing.T) {
			unguarded := start(t, f, site(newAuth(t, formsauth.Config{Codec: keys}), dir, false))
			var reaching []string
			reached := map[string]int{}
			for _, target := range targets {
				if body := unguarded.get(t, target).Body; body == secretPage || body == secretFile {
					reaching = append(reaching, target)
					reached[body]++
				} else if slices.Contains(guardedPaths, target) {
					t.Errorf("with the rules off, %s gave %q", target, body)
				}
			}
			t.Logf("with the rules off, of %d spellings %d reach a page and %d a file", len(targets), reached[secretPage], reached[secretFile])
			if reached[secretPage] < 20 || reached[secretFile] < 10 {
				t.Error("too few spellings reach anything for the test to mean much")
			}

			for name, rules := range ruleSets() {
				guarded := start(t, f, site(newAuth(t, formsauth.Config{Codec: keys, Rules: rules}), dir, rules[0].ASPNET))
				for _, target := range reaching {
					if body := guarded.get(t, target).Body; strings.Contains(body, "secret") {
						t.Errorf("seed %d, %s: %s gave the %s", *seed, name, target, body)
					}
				}
				for _, target := range openPaths {
					if r := guarded.get(t, target); r.Body != harmless {
						t.Errorf("%s: %s is open, yet gave %+v", name, target, r)
					}
				}
			}
		})
	}
}
