#!/usr/bin/env bash
# Runs each fuzz target in turn, for the time given.
set -euo pipefail
cd "$(dirname "$0")/.."

for package in $(go list work); do
	for target in $(go test -list '^Fuzz' "$package" | grep '^Fuzz' || true); do
		echo "$package $target"
		go test -run '^$' -fuzz "^$target\$" -fuzztime "$1" "$package"
	done
done
