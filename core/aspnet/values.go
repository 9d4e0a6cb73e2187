package aspnet

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// deploymentToken matches the placeholders of Octopus, Web Deploy, Azure
// Pipelines, configuration builders and templates: #{X}, ${X}, $(X), {{X}},
// __X__, @X@ and %X%. The last must not take a URL's escapes for one.
var deploymentToken = regexp.MustCompile(`[#$]\{.*\}|\$\(.*\)|\{\{.*\}\}|^\{[A-Za-z_][\w.:]*\}$|__[A-Za-z][\w.:-]*__|` +
	`^@[\w.]+@$|^%\w+%$|%(?:[G-Zg-z_]\w|[A-Za-z][G-Zg-z_])\w*%`)

// values reads an element's attributes. It keeps the first error, so that a
// section can be read straight through and checked once.
type values struct {
	*element
	loader *loader
	err    error
}

func (l *loader) values(e *element) *values { return &values{element: e, loader: l} }

func (v *values) fail(name, format string, args ...any) {
	if v.err == nil {
		v.err = v.at(name).errorf(format, args...)
	}
}

// only refuses attributes other than those named, as ASP.NET does: a misspelled
// one would silently mean its default.
func (v *values) only(names ...string) {
	for _, a := range v.attributes {
		switch {
		case slices.Contains(names, a.name):
		case isAnyOf(a.name, "lockItem", "lockAttributes", "lockAllAttributesExcept", "lockElements", "lockAllElementsExcept"):
		case strings.Contains(a.name, "XML-Document-Transform"):
			v.fail(a.name, "%s is part of a transform: use the Web.config that the transform produces", v.element)
		case len(names) == 0:
			v.fail(a.name, "%s takes no attribute %s: remove it", v.element, quote(a.name))
		default:
			v.fail(a.name, "%s has the unknown attribute %s: write one of %s", v.element, quote(a.name), strings.Join(names, ", "))
		}
	}
}

// text returns an attribute's value, or fallback if it is absent or empty.
func (v *values) text(name, fallback string) string {
	a := v.attribute(name)
	if a == nil || a.value == "" {
		return fallback
	}
	if deploymentToken.MatchString(a.value) {
		v.fail(name, "%s %s holds an unreplaced deployment token: use the file as it is deployed, or put the real value in", v.element, name)
	}
	if doubt := v.doc.doubt; doubt != "" && !v.ascii && !isASCII(a.value) {
		if strings.HasPrefix(doubt, "utf") {
			v.loader.warn(a.position, "the file is not valid UTF-8, so %s was read as Windows-1252 and gave %s: if that is wrong, save the file as UTF-8", name, quote(a.value))
		} else {
			v.fail(name, "%s %s has letters in the encoding %s, which is not supported: save the file as UTF-8", v.element, name, quote(doubt))
		}
	}
	return a.value
}

// choice returns one of choices. The first is the default.
func (v *values) choice(name string, choices ...string) string {
	value := v.text(name, choices[0])
	for _, c := range choices {
		if strings.EqualFold(value, c) {
			return c
		}
	}
	v.fail(name, "%s %s is %s: write one of %s", v.element, name, quote(value), strings.Join(choices, ", "))
	return choices[0]
}

func (v *values) boolean(name string, fallback bool) bool {
	return v.choice(name, strconv.FormatBool(fallback), strconv.FormatBool(!fallback)) == "true"
}

func (v *values) minutes(name string, fallback int) time.Duration {
	const most = int64(1<<63-1) / int64(time.Minute)
	value := v.text(name, strconv.Itoa(fallback))
	n, err := strconv.ParseInt(value, 10, 64)
	switch {
	case err != nil || n < 1:
		v.fail(name, "%s %s is %s: write whole minutes, from 1 to %d", v.element, name, quote(value), most)
		return 0
	case n > most:
		n = most
		v.loader.warn(v.at(name), "%s %s is longer than Go can count, and is taken as %d minutes, or 292 years: lower it", v.element, name, most)
	}
	return time.Duration(n) * time.Minute
}
