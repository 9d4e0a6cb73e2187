#!/usr/bin/env bash
# Points each go.mod's requirement on a sibling module at the last commit that
# touched that sibling, or at its release if that is later, so that "go get"
# needs no new tags. With -check it changes nothing, and fails if a pin would
# give users other code.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/modules.sh

# The pathspec of a module's own files: a module nested in it is not its code.
files_of() {
	echo "$1"
	for other in $modules; do
		case $other in "$1"/*) echo ":(exclude)$other" ;; esac
	done
}

# Go picks the highest version that any module asks for, so a commit after a
# release needs a version above that release's.
version_of() {
	local commit released base=v0.0.0-
	# shellcheck disable=SC2046 # pathspecs are split on purpose
	commit=$(git log -1 --format=%H -- $(files_of "$1"))
	released=$(release_of "$1" --merged HEAD)
	if [ -n "$released" ]; then
		if git merge-base --is-ancestor "$commit" "$1/$released"; then
			echo "$released"
			return
		fi
		git merge-base --is-ancestor "$1/$released" "$commit" || commit=HEAD # it was merged in since
		base=${released%.*}.$((${released##*.} + 1))-0.
	fi
	TZ=UTC git log -1 --abbrev=12 --date=format-local:%Y%m%d%H%M%S --format="$base%cd-%h" "$commit"
}

status=0
for module in $modules; do
	while read -r sibling pinned; do
		if [ "${1-}" != -check ]; then
			pin "$module" "$sibling" "$(version_of "$sibling")"
			continue
		fi
		case $pinned in
		*-*) commit=${pinned##*-} ;;
		*) commit=$sibling/$pinned ;;
		esac
		# shellcheck disable=SC2046
		if ! git merge-base --is-ancestor "$commit" HEAD 2>/dev/null; then
			echo "$module/go.mod pins $sibling at $pinned, which is no commit or tag on this branch: run git fetch --tags, or make pin" >&2
			status=1
		elif ! git diff --quiet "$commit" HEAD -- $(files_of "$sibling") ':(exclude)*/go.mod' ':(exclude)*/go.sum'; then
			echo "$module/go.mod pins $sibling at $pinned, which has changed since: run make pin, and commit" >&2
			status=1
		fi
	done < <(pins_of "$module")
done
exit $status
