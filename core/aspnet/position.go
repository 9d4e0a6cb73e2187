package aspnet

import (
	"fmt"
	"regexp"
	"strconv"
)

// A position is a line of a configuration file.
type position struct {
	doc  *document
	line int
}

func (p position) source() string { return p.doc.path + ":" + strconv.Itoa(p.line) }

// A locatedError reads "file:line: cause: fix".
type locatedError struct {
	position
	cause error
}

func (e *locatedError) Error() string { return e.source() + ": " + e.cause.Error() }
func (e *locatedError) Unwrap() error { return e.cause }

// errorf makes a locatedError. Text from the file must go through quote or redact.
func (p position) errorf(format string, args ...any) error {
	return &locatedError{p, fmt.Errorf(format, args...)}
}

var keyLike = regexp.MustCompile(`[0-9A-Fa-f]{12,}`)

// redact shortens text from a file, and hides what could be a misplaced key.
func redact(s string) string {
	s = keyLike.ReplaceAllString(s, "…")
	if r := []rune(s); len(r) > 300 {
		return string(r[:300]) + "…"
	}
	return s
}

func quote(s string) string { return strconv.Quote(redact(s)) }
