package release

import (
	"cmp"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The README and the guide each have a program with comments such as "// (routes)",
// and snippets that begin "// At (routes)".
var snippetPlace = regexp.MustCompile(`^// At (\(\w+\))`)

// snippetImports are the packages that snippets use, by what shows their use.
var snippetImports = map[string]string{
	"context.": "context", "errors.": "errors", "strings.": "strings", "sync.": "sync", "rate.": "golang.org/x/time/rate",
	"html.": "html", "json.": "encoding/json", "sql.": "database/sql", "template.": "html/template", "time.": "time",
	`"sqlite"`: sqlite, "totp.": "github.com/pquerna/otp/totp", "prometheus.": "github.com/prometheus/client_golang/prometheus",
	"jsclient.": prefix + "/jsclient", "sqlstore.": prefix + "/sessionstore/sqlstore",
}

// assemble does what a reader does. It returns the blocks that are no snippets, with
// every snippet of the pages put into the first.
func assemble(t *testing.T, pages ...string) (files []goBlock) {
	var snippets, text string
	for _, page := range pages {
		path := filepath.Join(root, page)
		text += readFile(t, path)
		for _, block := range readDocument(t, path).goBlocks {
			place := snippetPlace.FindStringSubmatch(block.code)
			if place == nil {
				files = append(files, block)
				continue
			}
			marker := "// " + place[1] + "\n"
			if len(files) == 0 || !strings.Contains(files[0].code, marker) {
				t.Fatalf("%s:%d: the first program has no %s", page, block.line, marker)
			}
			files[0].code = strings.Replace(files[0].code, marker, block.code+marker, 1)
			snippets += block.code
		}
	}
	for use, path := range snippetImports {
		if !regexp.MustCompile(`[^\w/]` + regexp.QuoteMeta(use)).MatchString(snippets) {
			continue
		}
		if strings.Contains(path, ".") && !strings.Contains(text, path) {
			t.Errorf("%s does not say to import %s", pages[0], path)
		}
		name := cmp.Or(map[string]string{sqlite: "_ "}[path], " ")
		files[0].code = strings.Replace(files[0].code, "import (", fmt.Sprintf("import (%s%q;", name, path), 1)
	}
	return files
}

// The guide's app is built with all its snippets. Its own test runs, and so does one
// that goes through its tasks.
func TestGuideAppWorks(t *testing.T) {
	files := assemble(t, "docs/guide.md")
	if len(files) != 3 {
		t.Fatalf("the guide has %d blocks that are no snippets, want the program, its test and the part for fiber", len(files))
	}
	goOn(t, "test", map[string]string{"main.go": files[0].code, "main_test.go": files[1].code, "fiber.go": files[2].code,
		"tasks_test.go": readFile(t, "testdata/guide/tasks_test.go")})
}

func TestSharingSnippetFitsTheGuidesApp(t *testing.T) {
	goOn(t, "vet", map[string]string{"main.go": assemble(t, "docs/guide.md", "docs/sharing.md")[0].code, "tasks_test.go": readFile(t, "testdata/guide/tasks_test.go")})
}

// goOn runs a go command on files, in the module of the examples.
func goOn(t *testing.T, command string, files map[string]string) {
	dir, args := t.TempDir(), []string{command}
	for name, code := range files {
		args = append(args, filepath.Join(dir, name))
		writeFile(t, filepath.Join(dir, name), code)
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = filepath.Join(root, "examples")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("go %s: %v\n%s", command, err, out)
	}
}
