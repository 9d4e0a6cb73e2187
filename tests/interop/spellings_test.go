package interop_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// spellings returns up to count request targets, each made by changing one of
// the paths in one to three ways. They may detour through the open folders.
func spellings(seed uint64, count int, paths, open []string) []string {
	s := speller{rand.New(rand.NewPCG(seed, 0)), open}
	changes := []func(string) string{
		s.changeCase, s.escapeLetter, s.escapeLetter, s.changeSlash, s.changeSlash,
		s.addSegment, s.detour, s.detour, s.padSegment, s.addEnding, s.escapeAgain,
	}
	var all []string
	for range count {
		target := s.pick(paths...)
		for range 1 + s.IntN(3) {
			target = changes[s.IntN(len(changes))](target)
		}
		if !strings.HasPrefix(target, "/") {
			target = "/" + target
		}
		if s.IntN(20) == 0 {
			target = "http://app.example" + target // still sent to the test's own server
		}
		all = append(all, target)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// simpleSpellings are sent whatever the seed: each path with one slash changed,
// and in the other forms that a request's target can have.
func simpleSpellings(paths []string) (all []string) {
	for _, path := range paths {
		all = append(all, path+"/", path+"?/../open", "http://app.example"+path)
		for i, c := range path {
			if c == '/' {
				all = append(all, path[:i]+"/"+path[i:], path[:i]+"/."+path[i:], path[:i]+"/open/.."+path[i:])
			}
			if c == '/' && i > 0 {
				all = append(all, path[:i]+"%2F"+path[i+1:], path[:i]+path[i+1:])
			}
		}
	}
	return all
}

type speller struct {
	*rand.Rand
	open []string
}

func (s speller) pick(from ...string) string { return from[s.IntN(len(from))] }

// replace changes one occurrence of one of the bytes in among.
func (s speller) replace(path, among string, with func(old string) string) string {
	var places []int
	for i := range len(path) {
		if strings.IndexByte(among, path[i]) >= 0 {
			places = append(places, i)
		}
	}
	if len(places) == 0 {
		return path
	}
	i := places[s.IntN(len(places))]
	return path[:i] + with(path[i:i+1]) + path[i+1:]
}

const letters = "abcdefghijklmnopqrstuvwxyz"

func (s speller) changeCase(path string) string { return s.replace(path, letters, strings.ToUpper) }

func (s speller) escapeLetter(path string) string {
	return s.replace(path, letters+".7", func(old string) string { return fmt.Sprintf(s.pick("%%%02x", "%%%02X"), old[0]) })
}

func (s speller) escapeAgain(path string) string {
	return s.replace(s.escapeLetter(path), "%", func(string) string { return "%25" })
}

func (s speller) changeSlash(path string) string {
	return s.replace(path, "/", func(string) string { return s.pick("//", "///", "%2F", "%2f", "/%2F", `\`, "%5C", "%252F", "") })
}

func (s speller) addSegment(path string) string {
	return s.replace(path, "/", func(string) string { return s.pick("/./", "/%2e/", "/x"+s.up()+"/", s.up()+"/", "/;/") })
}

func (s speller) padSegment(path string) string {
	return s.replace(path, "/", func(string) string {
		return s.pick(".", "..", "%20", "+", ";a=b", "%00", "%3F", "%23", "#", "é") + "/"
	})
}

func (s speller) addEnding(path string) string {
	return path + s.pick("/", "//", "/.", "/x/..", "%2F", ".", "%20", ";a", "?", "?/../open", "#/../open", "/"+s.up()+s.pick(s.open...))
}

func (s speller) up() string {
	return s.pick("/..", "/..", "/..", "/%2e%2e", "/.%2E", "%2F..", "%2f%2e%2e", `\..`, "/%252e%252e", "/..;")
}

// detour starts in an open folder, and climbs to where the two paths part.
func (s speller) detour(path string) string {
	from := s.pick(s.open...)
	target, up := from, s.up()
	for from != "" && !strings.HasPrefix(path, from+"/") {
		from, target = from[:strings.LastIndexByte(from, '/')], target+up
	}
	return target + path[len(from):]
}
