package sessions_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/formsauth/formsauth/tests/internal/web"
)

func TestTheManualsCodeIsRun(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		web.Must(t, err)
		return strings.ReplaceAll(string(text), "\t", "")
	}
	tested := read("../../sessionstore/example_test.go") + read("bridges_test.go")
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(read("../../docs/sessions.md"), -1)
	if len(blocks) == 0 {
		t.Error("the manual has no Go code")
	}
	for _, block := range blocks {
		if !strings.Contains(tested, block[1]) {
			t.Errorf("no test has this code:\n%s", block[1])
		}
	}
}
