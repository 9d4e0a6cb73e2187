// Command benchmark measures what formsauth adds to a request on each framework,
// beside what people would use instead. All cases take turns in one run, so the
// ratios hold even where the times drift.
package main

import (
	"flag"
	"fmt"
	"os"
	"time"
)

func main() {
	rounds := flag.Int("rounds", 31, "samples of each case; the median counts")
	sample := flag.Duration("sample", 30*time.Millisecond, "length of a sample")
	chart := flag.String("svg", "", "also draw the comparison in this `file`")
	flag.Parse()
	if *rounds < 1 || *sample <= 0 {
		fmt.Fprintln(os.Stderr, "benchmark: -rounds and -sample must be positive")
		os.Exit(2)
	}

	results := measure(allCases(), *rounds, *sample)
	results.report(os.Stdout)
	if *chart != "" {
		if err := os.WriteFile(*chart, results.chart(), 0o644); err != nil {
			fmt.Fprintln(os.Stderr, "benchmark:", err)
			os.Exit(1)
		}
	}
}

// must is for set-up that only a mistake in this program can fail.
func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
