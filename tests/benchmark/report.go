package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
)

// report prints Markdown tables, with a column for each framework.
func (all results) report(w io.Writer) {
	columns := frameworks
	row := func(label string, cell func(framework string) string) {
		cells := []string{label}
		for _, f := range columns {
			cells = append(cells, cell(f.name))
		}
		fmt.Fprintf(w, "| %s |\n", strings.Join(cells, " | "))
	}
	head := func(title string) {
		fmt.Fprintln(w)
		row(title, func(framework string) string { return framework })
		row("---", func(string) string { return "--:" })
	}
	costs := func(label, name string) {
		row(label, func(framework string) string {
			if ns, allocs, ok := all.cost(framework, name); ok {
				return fmt.Sprintf("%.2f (%.0f)", ns/1000, allocs)
			}
			return ""
		})
	}
	// ratio prints how many times a costs what b does.
	ratio := func(label, a, b string) {
		row(label, func(framework string) string {
			above, _, ok := all.cost(framework, a)
			below, _, _ := all.cost(framework, b)
			if b == floor {
				below, _, _ = all.cost("", floor)
			}
			if !ok {
				return ""
			}
			return fmt.Sprintf("%.1f", above/below)
		})
	}

	floorCost, _, _ := all.cost("", floor)
	fmt.Fprintf(w, "%s %s/%s, %d cores. The floor is %.2f µs.\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), floorCost/1000)

	head("µs (allocations)")
	costs("formsauth", signedIn)
	for _, peer := range []string{withJWT, withGorilla, withEncrypt} {
		costs(peer, peer)
	}

	head("Ratio")
	ratio("golang-jwt ÷ formsauth", withJWT, signedIn)
	ratio("gorilla/sessions ÷ formsauth", withGorilla, signedIn)
	ratio("encryptcookie ÷ formsauth", withEncrypt, signedIn)
	ratio("formsauth ÷ floor", signedIn, floor)
	ratio("formsauth, every core ÷ one", inParallel, signedIn)
	ratio("golang-jwt, every core ÷ one", jwtInParallel, withJWT)
	row("the bare framework, every core ÷ one", func(framework string) string {
		return fmt.Sprintf("%.1f", all[key{framework, bareInParallel}].median()/all[key{framework, bare}].median())
	})

	columns = slices.DeleteFunc(slices.Clone(frameworks), func(f framework) bool { return !inDetail(f.name) })
	head("Other requests: µs (allocations)")
	for _, name := range otherRequests() {
		costs(name, name)
	}
}

// inDetail picks one framework of each kind of server, for the other requests.
func inDetail(framework string) bool { return framework == "net/http" || framework == "fiber v3" }

func otherRequests() (names []string) {
	for _, v := range variants() {
		if v.name != signedIn && v.name != inParallel {
			names = append(names, v.name)
		}
	}
	return names
}

// reportedCases are those that report prints.
func reportedCases() []benchCase {
	others := otherRequests()
	return slices.DeleteFunc(allCases(), func(c benchCase) bool { return slices.Contains(others, c.name) && !inDetail(c.framework) })
}
