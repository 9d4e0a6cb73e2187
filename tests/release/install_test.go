package release

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const (
	gin           = "github.com/gin-gonic/gin"
	fiber         = "github.com/gofiber/fiber/v2"
	fiberV3       = "github.com/gofiber/fiber/v3"
	echo          = "github.com/labstack/echo/v4"
	echoV5        = "github.com/labstack/echo/v5"
	gorilla       = "github.com/gorilla/sessions"
	gorillaCookie = "github.com/gorilla/securecookie"
	redis         = "github.com/redis/go-redis/v9"
	sqlite        = "modernc.org/sqlite"
)

// heavy matches the modules that a user gets only by asking.
var heavy = regexp.MustCompile(`/gin-gonic/|/gofiber/fiber|/labstack/echo|/go-chi/|/gorilla/|redis|sql|/pgx|/lib/pq`)

// A consumer is a user's module that gets one package and signs in with it.
type consumer struct {
	pkg     string   // under prefix
	program string   // the checkout's folder whose main.go it copies
	brings  []string // every framework, store and sibling that may come with the package
}

var consumers = []consumer{
	{"core/httpauth", "examples/nethttp", []string{"core"}},
	{"jsclient", "examples/nethttp", []string{"jsclient"}},
	{"adapters/ginauth", "examples/gin", []string{"adapters/ginauth", "core", gin}},
	{"adapters/fiberauth", "examples/fiber", []string{"adapters/fiberauth", "core", fiber}},
	{"adapters/fiberv3auth", "examples/fiberv3", []string{"adapters/fiberv3auth", "core", fiberV3}},
	{"adapters/echoauth", "examples/echo", []string{"adapters/echoauth", "core", echo}},
	{"adapters/echov5auth", "examples/echov5", []string{"adapters/echov5auth", "core", echoV5}},
	{"sessionstore", "tests/release/testdata/sessions", []string{"sessionstore", "core", gorilla, gorillaCookie}},
	{"sessionstore/redisstore", "tests/release/testdata/redis", []string{"sessionstore/redisstore", feed, "core", redis}},
	{"sessionstore/sqlstore", "tests/release/testdata/sql", []string{"sessionstore/sqlstore", feed, "core"}},
}

func TestEveryPublishedModuleHasAConsumer(t *testing.T) {
	for _, folder := range publishedModules(t) {
		if !slices.ContainsFunc(consumers, func(c consumer) bool { return c.brings[0] == folder }) && folder != feed {
			t.Errorf("nothing installs %s: add it to consumers", folder)
		}
	}
}

func TestInstall(t *testing.T) {
	h := newHost(t)
	redisAddr := startRedis(t)
	for _, source := range []struct {
		name string
		env  func(*testing.T) []string
	}{{"git", h.overGit}, {"proxy", h.overProxy}} {
		t.Run(source.name, func(t *testing.T) {
			h.forget(t)
			env := source.env(t)
			for _, c := range consumers {
				t.Run(filepath.Base(c.pkg), func(t *testing.T) {
					t.Parallel()
					signIn(t, c.build(t, h, env), "REDIS_ADDR="+redisAddr)
				})
			}
			t.Run("command", func(t *testing.T) { testCommand(t, env) })
		})
	}
}

// build does what a new user does in an empty folder, and returns the program.
func (c consumer) build(t *testing.T, h *host, env []string) string {
	dir := t.TempDir()
	run(t, dir, env, "go", "mod", "init", "consumer")
	writeFile(t, filepath.Join(dir, "go.sum"), h.knownSums(t))
	run(t, dir, env, "go", "get", prefix+"/"+c.pkg+h.query)
	run(t, dir, env, "go", "list", "-deps", prefix+"/"+c.pkg) // fails if go get left anything out
	if got, want := notable(t, dir), slices.Sorted(slices.Values(c.brings)); !slices.Equal(got, want) {
		t.Errorf("after go get %s, go.mod holds %q, want %q", c.pkg, got, want)
	}

	source := h.file(t, "HEAD", c.program+"/main.go")
	writeFile(t, filepath.Join(dir, "main.go"), source)
	get := []string{"get", "."}
	if crypto := "golang.org/x/crypto"; strings.Contains(source, crypto) {
		// A known version, so that the latest is not looked up.
		get = append(get, crypto+"/bcrypt@"+requirements(t, h.file(t, "HEAD", "examples/go.mod"))[crypto])
	}
	if strings.Contains(source, sqlite) {
		get = append(get, sqlite+"@"+requirements(t, h.file(t, "HEAD", "tests/go.mod"))[sqlite])
	}
	run(t, dir, env, "go", get...)
	for _, name := range notable(t, dir) {
		if name != "core" && name != "jsclient" && !strings.Contains(source, `_ "`+name+`"`) && !slices.Contains(c.brings, name) {
			t.Errorf("with %s, go.mod holds %s", c.program, name)
		}
	}
	run(t, dir, env, "go", "list", "-deps", ".")
	return buildFetched(t, dir, env)
}

// buildFetched builds a module from the project's files as they were fetched,
// and from the user's own copies of all else. The build cache goes by folder, so
// building in the test's module cache would compile every framework afresh.
func buildFetched(t *testing.T, dir string, env []string) (program string) {
	edit := []string{"mod", "edit"}
	for path := range requirements(t, readFile(t, filepath.Join(dir, "go.mod"))) {
		if strings.HasPrefix(path, prefix+"/") {
			edit = append(edit, "-replace="+path+"="+run(t, dir, env, "go", "list", "-m", "-f={{.Dir}}", path))
		}
	}
	run(t, dir, env, "go", edit...)
	program = filepath.Join(dir, "consumer.exe")
	run(t, dir, []string{"GOWORK=off"}, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", program, ".")
	return program
}

// notable lists the frameworks, stores and siblings in a module's go.mod.
func notable(t *testing.T, dir string) (names []string) {
	for path := range requirements(t, readFile(t, filepath.Join(dir, "go.mod"))) {
		if sibling, ours := strings.CutPrefix(path, prefix+"/"); ours || heavy.MatchString(path) {
			names = append(names, sibling)
		}
	}
	slices.Sort(names)
	return names
}

func testCommand(t *testing.T, env []string) {
	bin := t.TempDir()
	run(t, bin, append(slices.Clone(env), "GOBIN="+bin), "go", "install", prefix+"/core/cmd/formsauth@latest")
	command := filepath.Join(bin, "formsauth")
	key := []string{"FORMSAUTH_KEY=" + run(t, bin, nil, command, "keygen")}
	cookie := run(t, bin, key, command, "issue", "-name", "ada")
	var ticket struct{ Name string }
	check(t, json.Unmarshal([]byte(run(t, bin, key, command, "inspect", cookie)), &ticket))
	if ticket.Name != "ada" {
		t.Errorf("inspect found the name %q, want ada", ticket.Name)
	}
}
