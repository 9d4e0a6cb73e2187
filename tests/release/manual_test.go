package release

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func manualPages(t *testing.T) []string {
	return append(glob(t, filepath.Join(root, "docs", "*.md")), filepath.Join(root, "README.md"))
}

func TestTheTestsThatTheManualNamesExist(t *testing.T) {
	// A case of the conformance suite is named as in {"RequireRecent", "its rule", ...}.
	known := run(t, root, nil, "git", "grep", "--untracked", "--no-color", "-ohE", `func Test\w+\(|\{"\w+", "`, "--", "*.go")
	for _, page := range manualPages(t) {
		for _, named := range regexp.MustCompile("`(Test\\w+)(?:/(\\w+))?`").FindAllStringSubmatch(readFile(t, page), -1) {
			if !strings.Contains(known, "func "+named[1]+"(") || named[2] != "" && !strings.Contains(known, `{"`+named[2]+`"`) {
				t.Errorf("%s names %s, which does not exist", page, named[0])
			}
		}
	}
}

func TestEveryTableColumnHasAHeading(t *testing.T) {
	heading, blank := regexp.MustCompile(`(?m)^(\|.*\|)\n\|[-:| ]+\|$`), regexp.MustCompile(`\|\s*\|`)
	for _, page := range manualPages(t) {
		for _, table := range heading.FindAllStringSubmatch(readFile(t, page), -1) {
			if blank.MatchString(table[1]) {
				t.Errorf("%s: a column has no heading in %s", page, table[1])
			}
		}
	}
}
