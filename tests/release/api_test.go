package release

import (
	"encoding/json"
	"flag"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "add new names to the files in api/")

const (
	broken     = "removed or changed, which breaks callers: "
	unrecorded = "new; if it is to be kept for good, record it with go test ./tests/release -run TestAPIIsRecorded -update: "
)

func TestAPIIsRecorded(t *testing.T) {
	var packages []*types.Package
	for _, folder := range publishedModules(t) {
		packages = append(packages, publicPackages(t, filepath.Join(root, folder))...)
	}
	for _, problem := range compare(t, "api", packages, *update) {
		t.Error(problem)
	}
}

// publicPackages returns those of a module's packages that users can import.
func publicPackages(t *testing.T, dir string) (packages []*types.Package) {
	exports := map[string]string{}
	from := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	list := json.NewDecoder(strings.NewReader(run(t, dir, nil, "go", "list", "-export", "-json=ImportPath,Name,Export,GoFiles", "./...")))
	for list.More() {
		var p struct {
			ImportPath, Name, Export string
			GoFiles                  []string
		}
		check(t, list.Decode(&p))
		if p.Name == "main" || len(p.GoFiles) == 0 || strings.Contains(p.ImportPath+"/", "/internal/") {
			continue
		}
		exports[p.ImportPath] = p.Export
		pkg, err := from.Import(p.ImportPath)
		check(t, err)
		packages = append(packages, pkg)
	}
	return packages
}

// compare returns how the packages differ from the record in dir. With add it
// records what is new in each package that has lost nothing.
func compare(t *testing.T, dir string, packages []*types.Package, add bool) (problems []string) {
	recorded, current := map[string][]string{}, map[string][]string{}
	files := glob(t, filepath.Join(dir, "*.txt"))
	for _, file := range files {
		recorded[file] = strings.FieldsFunc(readFile(t, file), func(r rune) bool { return r == '\n' || r == '\r' })
	}
	for _, pkg := range packages {
		file := filepath.Join(dir, strings.ReplaceAll(shortPath(pkg.Path()), "/", "-")+".txt")
		files, current[file] = append(files, file), describe(pkg)
	}

	slices.Sort(files)
	for _, file := range slices.Compact(files) {
		gone, added := without(recorded[file], current[file]), without(current[file], recorded[file])
		if add && len(gone) == 0 && len(added) > 0 {
			writeFile(t, file, strings.Join(current[file], "\n")+"\n")
			continue
		}
		for _, line := range gone {
			problems = append(problems, broken+line)
		}
		for _, line := range added {
			problems = append(problems, unrecorded+line)
		}
	}
	return problems
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

func TestAPICheckCanFail(t *testing.T) {
	const same = ""
	for _, c := range []struct{ name, before, after, want string }{
		{"function removed", "func F() {}; func G() {}", "func G() {}", broken},
		{"parameter changed", "func F(int) {}", "func F(int64) {}", broken},
		{"made variadic", "func F([]int) {}", "func F(...int) {}", broken},
		{"result added", "func F() {}", "func F() error { return nil }", broken},
		{"constraint narrowed", "func F[T any](T) {}", "func F[T comparable](T) {}", broken},
		{"constant changed", `const C = "a"`, `const C = "b"`, broken},
		{"variable changed", "var V error", "var V string", broken},
		{"kind changed", "type T int", "type T string", broken},
		{"alias made a type", "type T = int", "type T int", broken},
		{"field removed", "type T struct{ A, B int }", "type T struct{ A int }", broken},
		{"field changed", "type T struct{ A func() }", "type T struct{ A func(int) }", broken},
		{"promoted field removed", "type t struct{ A, B int }; type T struct{ t }", "type t struct{ A int }; type T struct{ t }", broken},
		{"no longer comparable", "type T struct{ A int }", "type T struct{ A int; b []int }", broken},
		{"method removed", "type T int; func (*T) M() {}", "type T int", broken},
		{"receiver made a pointer", "type T int; func (T) M() {}", "type T int; func (*T) M() {}", broken},
		{"method added to an interface", "type I interface{ M() }", "type I interface{ M(); N() }", broken},
		{"method added by embedding", "type I interface{ M() }", "type I interface{ M(); error }", broken},
		{"interface sealed", "type I interface{ M() }", "type I interface{ M(); n() }", broken},
		{"function added", "func F() {}", "func F() {}; func G() {}", unrecorded},
		{"field added", "type T struct{ A int }", "type T struct{ A, B int }", unrecorded},
		{"method added", "type T int", "type T int; func (T) M() {}", unrecorded},
		{"method added to a sealed interface", "type I interface{ n() }", "type I interface{ M(); n() }", unrecorded},
		{"parameters renamed", "func F(a func(b int)) (c any) { return }", "func F(x func(y int)) interface{} { return nil }", same},
		{"unexported names changed", "type T struct{ a int }; func f() {}", "type T struct{ b []int }", same},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			file, after := filepath.Join(dir, "p.txt"), typeCheck(t, c.after)
			compare(t, dir, typeCheck(t, c.before), true)
			record := readFile(t, file)

			problems := compare(t, dir, after, false)
			if (len(problems) == 0) != (c.want == same) || c.want != same && !strings.HasPrefix(problems[0], c.want) {
				t.Errorf("got %q, want %q first", problems, c.want)
			}
			compare(t, dir, after, true)
			if fails := len(compare(t, dir, after, false)) > 0; fails != (c.want == broken) {
				t.Errorf("after -update, failing is %v", fails)
			}
			if changed := readFile(t, file) != record; changed != (c.want == unrecorded) {
				t.Errorf("after -update, the record is:\n%s", readFile(t, file))
			}
		})
	}

	t.Run("package removed", func(t *testing.T) {
		dir := t.TempDir()
		compare(t, dir, typeCheck(t, "func F() {}"), true)
		if got, want := compare(t, dir, nil, true), []string{broken + "pkg p, func F()"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func typeCheck(t *testing.T, declarations string) []*types.Package {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", "package p; "+declarations, 0)
	check(t, err)
	pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
	check(t, err)
	return []*types.Package{pkg}
}
