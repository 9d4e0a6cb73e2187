package cookie

import (
	"slices"
	"strings"
	"time"
)

// MaxSameName is how many cookies of one name are read. A browser sends several
// when they were set at different domains or paths.
const MaxSameName = 5

// Values are a request's values for one cookie name.
type Values struct {
	values [MaxSameName]string
	count  int
	More   bool // there were too many
}

// All returns the values, in the order in which they were sent.
func (v *Values) All() []string { return v.values[:v.count] }

// Scan picks the ticket and expiry cookies out of the Cookie header. Unlike net/http's
// parser it allocates nothing, and does not mind what other cookies look like.
func (c *Settings) Scan(lines []string, tickets, expiries *Values) {
	for _, line := range lines {
		for line != "" {
			pair := line
			if end := strings.IndexByte(line, ';'); end >= 0 {
				pair, line = line[:end], line[end+1:]
			} else {
				line = ""
			}
			pair = trimLeft(pair)
			if startsWith(pair, c.Ticket) {
				tickets.add(pair[len(c.Ticket):])
			}
			if startsWith(pair, c.Expiry) {
				expiries.add(pair[len(c.Expiry):])
			}
		}
	}
}

// Find returns the values of one cookie.
func Find(lines []string, name string) []string {
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, name) }) {
		return nil
	}
	var values, again Values
	(&Settings{Ticket: name, Expiry: name}).Scan(lines, &values, &again)
	return append([]string(nil), values.All()...) // a copy keeps values off the heap
}

// startsWith turns most other cookies away by one byte, which saves a call.
func startsWith(pair, name string) bool {
	last := len(name) - 1
	return len(pair) > last && pair[last] == name[last] && pair[:last] == name[:last]
}

// add takes what follows the name. That is no value if the name was only the
// start of a longer one.
func (v *Values) add(rest string) {
	value, ok := strings.CutPrefix(trimLeft(rest), "=")
	if !ok {
		return
	}
	value = trimLeft(value)
	for value != "" && isBlank(value[len(value)-1]) {
		value = value[:len(value)-1]
	}
	if len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"' {
		value = value[1 : len(value)-1]
	}
	switch {
	case value == "":
	case v.count == MaxSameName:
		v.More = true
	default:
		v.values[v.count] = value
		v.count++
	}
}

func trimLeft(s string) string {
	for s != "" && isBlank(s[0]) {
		s = s[1:]
	}
	return s
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

// TellOf reports whether one of the expiry cookies is in step with a ticket.
func (v *Values) TellOf(expires time.Time) bool {
	for _, value := range v.All() {
		if spells(value, expires.UnixMilli()) {
			return true
		}
	}
	return false
}

// spells reports whether digits is n in decimal. It runs on every request, and
// is cheaper than formatting n.
func spells(digits string, n int64) bool {
	var sum int64
	for _, c := range []byte(digits) {
		if c -= '0'; c > 9 {
			return false
		}
		sum = sum*10 + int64(c)
	}
	return sum == n && len(digits) <= 18
}

// LastSet returns the value that a response's Set-Cookie lines give a cookie, and
// whether they name it at all. fasthttp joins its lines with semicolons.
func LastSet(lines []string, name string) (value string, found bool) {
	for _, line := range lines {
		for pair := range strings.SplitSeq(line, ";") {
			if key, v, ok := strings.Cut(pair, "="); ok && strings.TrimSpace(key) == name {
				value, found = strings.TrimSpace(v), true
			}
		}
	}
	return value, found
}
