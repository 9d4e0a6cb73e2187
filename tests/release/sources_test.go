package release

import (
	"bytes"
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"
)

// A host stands in for the project's repository, and for a user's machine that
// has never seen the project.
type host struct {
	clone    string   // of the checkout's last commit
	modCache string   // so that the user's own gets none of this project
	env      []string // for the go command
	query    string   // the version that the user asks for, such as "@v0.2.0"; empty for the latest

	// The user's own settings, for other projects' modules.
	proxies, noProxy string
}

func newHost(t *testing.T) *host {
	if testing.Short() {
		t.Skip("installs modules")
	}
	if run(t, root, nil, "git", "rev-parse", "--is-shallow-repository") == "true" {
		t.Fatal("the modules pin each other at earlier commits, which a shallow clone lacks: run git fetch --unshallow")
	}
	h := &host{clone: t.TempDir(), modCache: t.TempDir()}
	run(t, root, nil, "git", "clone", "--quiet", "--no-local", "--no-checkout", ".", h.clone)

	setting := func(name string) string { return run(t, root, nil, "go", "env", name) }
	h.proxies = fileURL(filepath.Join(setting("GOMODCACHE"), "cache", "download")) + "," + setting("GOPROXY")
	h.noProxy = strings.Join(slices.DeleteFunc(strings.Split(setting("GONOPROXY"), ","), func(pattern string) bool {
		return module.MatchPrefixPatterns(pattern, prefix)
	}), ",")
	h.env = []string{
		"GOWORK=off",
		"GOMODCACHE=" + h.modCache,
		"GONOSUMDB=" + prefix + "," + setting("GONOSUMDB"),
		"GOFLAGS=-modcacherw -buildvcs=false",
	}
	return h
}

// overGit returns the environment in which the project comes from its git URL.
func (h *host) overGit(t *testing.T) []string {
	if run(t, h.clone, nil, "git", "tag", "--list", "core/v*") != "" {
		h.query = "@HEAD" // the latest would be the last release
	}
	n, _ := strconv.Atoi(os.Getenv("GIT_CONFIG_COUNT")) // the user's own entries stay
	return append(slices.Clone(h.env),
		"GOPROXY="+h.proxies,
		"GONOPROXY="+prefix+","+h.noProxy,
		fmt.Sprintf("GIT_CONFIG_COUNT=%d", n+1),
		fmt.Sprintf("GIT_CONFIG_KEY_%d=url.%s.insteadOf", n, fileURL(h.clone)),
		fmt.Sprintf("GIT_CONFIG_VALUE_%d=https://%s", n, prefix),
	)
}

// overProxy returns the environment in which the project comes from module zips.
func (h *host) overProxy(t *testing.T) []string {
	proxy := t.TempDir()
	h.query = ""
	for _, folder := range publishedModules(t) {
		info := h.publish(t, proxy, folder, "HEAD", "")
		writeFile(t, filepath.Join(proxy, prefix, folder, "@latest"), info)
		writeFile(t, filepath.Join(proxy, prefix, folder, "@v", "list"), "") // there are no tags
	}
	return append(slices.Clone(h.env),
		"GOPROXY="+fileURL(proxy)+","+h.proxies,
		"GONOPROXY="+cmp.Or(h.noProxy, "none"),
		"GOVCS="+prefix+":off",
	)
}

// publish adds a module at a commit to the proxy, with the siblings that it
// pins, and returns its .info. With no name, the version is one without a base.
func (h *host) publish(t *testing.T, proxy, folder, commit, name string) string {
	hash, seconds, _ := strings.Cut(run(t, h.clone, nil, "git", "log", "-1", "--format=%H %ct", commit), " ")
	unix, err := strconv.ParseInt(seconds, 10, 64)
	check(t, err)
	when := time.Unix(unix, 0).UTC()
	version := module.Version{Path: prefix + "/" + folder, Version: cmp.Or(name, module.PseudoVersion("v0", "", when, hash[:12]))}
	info := fmt.Sprintf(`{"Version":%q,"Time":%q}`, version.Version, when.Format(time.RFC3339))
	base := filepath.Join(proxy, version.Path, "@v", version.Version)
	if _, err := os.Stat(base + ".info"); err == nil {
		return info
	}

	var archive bytes.Buffer
	check(t, zip.CreateFromVCS(&archive, version, h.clone, hash, folder))
	goMod := h.file(t, hash, folder+"/go.mod")
	writeFile(t, base+".info", info)
	writeFile(t, base+".mod", goMod)
	writeFile(t, base+".zip", archive.String())

	for path, pin := range requirements(t, goMod) {
		if sibling, ok := strings.CutPrefix(path, prefix+"/"); ok {
			pinned, err := module.PseudoVersionRev(pin)
			if err != nil {
				pinned = sibling + "/" + pin // a release's tag
			}
			h.publish(t, proxy, sibling, pinned, pin)
		}
	}
	return info
}

// file returns a file's text at a commit.
func (h *host) file(t *testing.T, commit, path string) string {
	return run(t, h.clone, nil, "git", "show", commit+":"+path) + "\n"
}

// knownSums returns the checkout's go.sum lines, with which a user's module
// verifies other projects' modules without asking the checksum database.
func (h *host) knownSums(t *testing.T) string {
	return run(t, h.clone, nil, "git", "grep", "--no-line-number", "--no-color", "-h", " h1:", "HEAD", "--", "*/go.sum") + "\n"
}

// forget takes the project out of the module cache, so that it is fetched again.
func (h *host) forget(t *testing.T) {
	for _, dir := range []string{prefix, "cache/download/" + prefix, "cache/vcs"} {
		check(t, os.RemoveAll(filepath.Join(h.modCache, dir)))
	}
}

// requirements returns the versions in a go.mod, by module path.
func requirements(t *testing.T, goMod string) map[string]string {
	file, err := modfile.Parse("go.mod", []byte(goMod), nil)
	check(t, err)
	versions := map[string]string{}
	for _, r := range file.Require {
		versions[r.Mod.Path] = r.Mod.Version
	}
	return versions
}

func fileURL(path string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}
