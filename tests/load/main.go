// Command load puts each framework under a bounded load on loopback, with
// thousands of users, across renewals, a key rotation and restarts. It fails if
// a response has another user's name or cookie, if a valid user is refused, or
// if the heap has grown after ten times the requests.
//
// Servers and clients share this process, and a clock that the run moves. So
// the rate that it prints is no benchmark, and the heap is that of both.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/formsauth/formsauth/tests/internal/apps"
)

func main() {
	var p plan
	flag.IntVar(&p.users, "users", 5000, "distinct users")
	flag.IntVar(&p.connections, "connections", 32, "parallel connections")
	flag.IntVar(&p.rounds, "rounds", 2, "requests by each user before the heap is first measured")
	flag.Parse()
	if err := report(os.Stdout, p, apps.Defaults()); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func report(out io.Writer, p plan, frameworks []apps.Framework) error {
	if p.users < 1 || p.connections < 1 || p.rounds < 1 {
		return errors.New("-users, -connections and -rounds must each be at least 1")
	}
	fmt.Fprintf(out, "%d users on %d connections\n", p.users, p.connections)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "framework\trequests\trenewals\tper second\tmixed up\trefused\theap at 1x\theap at 10x\t")
	var failures []error
	for _, f := range frameworks {
		r, err := p.run(f)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", f.Name, err))
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%.0f\t%d\t%d\t%d kB\t%d kB\t\n", f.Name, r.requests.Load(), r.renewals.Load(),
			float64(r.requests.Load())/r.took.Seconds(), r.mixedUp.Load(), r.refused.Load(), r.heapBefore/1000, r.heapAfter/1000)
	}
	return errors.Join(append(failures, table.Flush())...)
}
