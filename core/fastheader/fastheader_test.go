package fastheader_test

import (
	"slices"
	"testing"

	"github.com/formsauth/formsauth/core/fastheader"
)

// lines acts as fasthttp's headers do when they keep names as spelled. The
// fiber adapters' tests use the real ones.
type lines [][2][]byte

func (l *lines) Add(name, value string) { *l = append(*l, [2][]byte{[]byte(name), []byte(value)}) }

func (l *lines) Set(name, value string) {
	for i, line := range *l {
		if string(line[0]) == name {
			(*l)[i][1] = []byte(value)
			return
		}
	}
	l.Add(name, value)
}

func (l *lines) Del(name string) {
	*l = slices.DeleteFunc(*l, func(line [2][]byte) bool { return string(line[0]) == name })
}

func (l *lines) Peek(name string) []byte { return append(l.PeekAll(name), nil)[0] }

func (l *lines) PeekAll(name string) (values [][]byte) {
	for _, line := range *l {
		if string(line[0]) == name {
			values = append(values, line[1])
		}
	}
	return values
}

func (l *lines) PeekKeys() (names [][]byte) {
	for _, line := range *l {
		names = append(names, line[0])
	}
	return names
}

func TestHeader(t *testing.T) {
	for unnormalized, names := range map[bool][]string{false: {"Vary", "Vary", "Vary"}, true: {"vary", "vary", "Vary"}} {
		raw := new(lines)
		h := fastheader.Header{Raw: raw, Unnormalized: unnormalized}
		for i, name := range names {
			h.Add(name, "abc"[i:i+1])
		}
		h.Add("Other", "o")

		first, all := h.Get("Vary"), h.Values("Vary")
		(*raw)[0][1][0] = 'x' // as when fasthttp reuses its memory
		if first != "a" || !slices.Equal(all, []string{"a", "b", "c"}) {
			t.Errorf("%q: Get gave %q, and Values %q", names, first, all)
		}
		if h.Set("Vary", "d"); !slices.Equal(h.Values("Vary"), []string{"d"}) || len(*raw) != 2 {
			t.Errorf("%q: Set left %q", names, *raw)
		}
		if h.Del("Vary"); h.Get("Vary") != "" || h.Get("Other") != "o" {
			t.Errorf("%q: Del left %q", names, *raw)
		}
	}
}
