package formsauth

import "strings"

// maxSameName is how many cookies of one name are read. A browser sends several
// when they were set at different domains or paths.
const maxSameName = 5

// cookieValues are a request's values for one cookie name.
type cookieValues struct {
	values [maxSameName]string
	count  int
	more   bool // there were too many
}

func (v *cookieValues) all() []string { return v.values[:v.count] }

// scan picks this login's cookies out of the Cookie header. Unlike net/http's
// parser it allocates nothing, and does not mind what other cookies look like.
func (c *cookies) scan(lines []string, tickets, expiries *cookieValues) {
	for _, line := range lines {
		for line != "" {
			pair := line
			if end := strings.IndexByte(line, ';'); end >= 0 {
				pair, line = line[:end], line[end+1:]
			} else {
				line = ""
			}
			pair = trimLeft(pair)
			if startsWith(pair, c.ticket) {
				tickets.add(pair[len(c.ticket):])
			}
			if startsWith(pair, c.expiry) {
				expiries.add(pair[len(c.expiry):])
			}
		}
	}
}

// startsWith turns most other cookies away by one byte, which saves a call.
func startsWith(pair, name string) bool {
	last := len(name) - 1
	return len(pair) > last && pair[last] == name[last] && pair[:last] == name[:last]
}

// add takes what follows the name. That is no value if the name was only the
// start of a longer one.
func (v *cookieValues) add(rest string) {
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
	case v.count == maxSameName:
		v.more = true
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
