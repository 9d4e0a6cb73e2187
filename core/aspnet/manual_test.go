package aspnet

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualsProgramsCompile(t *testing.T) {
	manual, err := os.ReadFile("../../docs/aspnet.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(string(manual), -1)
	if len(blocks) == 0 {
		t.Fatal("docs/aspnet.md has no Go code")
	}
	// Readers copy the first one, and on some sites users choose their user data.
	if strings.Contains(blocks[0][1], "Roles") {
		t.Error("the first program maps roles")
	}
	for _, block := range blocks {
		path := filepath.Join(t.TempDir(), "main.go")
		if err := os.WriteFile(path, []byte(block[1]), 0o600); err != nil {
			t.Fatal(err)
		}
		if out, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path+".out", path).CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
}
