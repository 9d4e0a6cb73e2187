#!/usr/bin/env bash
# Points each go.mod's requirement on a sibling module at the last commit that
# touched that sibling, so that "go get" needs no tags. With -check it changes
# nothing, and fails if a published module's pin would give users other code.
set -euo pipefail
cd "$(dirname "$0")/.."

prefix=github.com/formsauth/formsauth
modules=$(git ls-files --cached --others --exclude-standard '*/go.mod' | xargs -n1 dirname)

# The pathspec of a module's own files: a module nested in it is not its code.
files_of() {
	echo "$1"
	for other in $modules; do
		case $other in "$1"/*) echo ":(exclude)$other" ;; esac
	done
}

# shellcheck disable=SC2046 # pathspecs are split on purpose
version_of() {
	TZ=UTC git log -1 --abbrev=12 --date=format-local:%Y%m%d%H%M%S --format='v0.0.0-%cd-%h' -- $(files_of "$1")
}

# Lines of "sibling version" for what a module requires.
pins_of() {
	sed -nE "s#^(require )?[[:space:]]*$prefix/([^ ]+) (v[^ ]+).*#\2 \3#p" "$1/go.mod"
}

status=0
for module in $modules; do
	while read -r sibling pinned; do
		if [ "${1-}" != -check ]; then
			go mod edit -require="$prefix/$sibling@$(version_of "$sibling")" "$module/go.mod"
			continue
		fi
		commit=${pinned##*-}
		# shellcheck disable=SC2046
		if ! git merge-base --is-ancestor "$commit" HEAD 2>/dev/null; then
			echo "$module/go.mod pins $sibling at $pinned, which is no commit on this branch: run make pin" >&2
			status=1
		elif ! git diff --quiet "$commit" HEAD -- $(files_of "$sibling") ':(exclude)*/go.mod' ':(exclude)*/go.sum'; then
			echo "$module/go.mod pins $sibling at $pinned, which has changed since: run make pin, and commit" >&2
			status=1
		fi
	done < <(pins_of "$module")
done
exit $status
