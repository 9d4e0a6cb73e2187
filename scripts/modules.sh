# shellcheck shell=bash
# What pin.sh and release.sh know of the project's modules. Source it from the
# top of the checkout.

prefix=github.com/formsauth/formsauth
modules=$(git ls-files --cached --others --exclude-standard '*/go.mod' | xargs -n1 dirname)

# Lines of "sibling version" for what a module requires.
pins_of() {
	sed -nE "s#^(require )?[[:space:]]*$prefix/([^ ]+) (v[^ ]+).*#\2 \3#p" "$1/go.mod"
}

# Makes a module require a sibling at a version.
pin() {
	go mod edit -require="$prefix/$2@$3" "$1/go.mod"
}

# The highest released version of a module, if any. Further arguments are for git tag.
release_of() {
	git tag --list --sort=-version:refname "${@:2}" "$1/v*" | sed -nE '\#/v[0-9]+\.[0-9]+\.[0-9]+$#s#.*/##p' | sed -n 1p
}
