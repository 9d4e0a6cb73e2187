#!/usr/bin/env bash
# The quick loop: the Go tests that need no server or browser. A package that
# starts servers is left out, unless its tests heed -short.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=()
while read -r package dir imports; do
	if [[ $imports =~ /tests/internal/(servers|released) ]] && ! grep -qs 'testing\.Short()' "$dir"/*_test.go; then
		continue
	fi
	packages+=("$package")
done < <(go list -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}} {{.Dir}} {{.Imports}} {{.TestImports}} {{.XTestImports}}{{end}}' work)

# Some tests read files, and build programs, that Go's cache does not watch.
go test -short -count=1 "${packages[@]}"
