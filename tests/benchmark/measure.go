package main

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
)

// A benchCase is one kind of request on one framework.
type benchCase struct {
	key
	want     string // the name that the handler must see
	parallel bool   // on every core at once

	// newClient returns a function that makes a request, for one goroutine.
	newClient func() client
}

type key struct{ framework, name string }

// A client makes one request, and returns the name that the handler saw.
type client func() string

type result struct {
	times  []float64 // nanoseconds a request, by round
	allocs float64
}

type results map[key]*result

func (c benchCase) clients() []client {
	clients := []client{c.newClient()}
	for c.parallel && len(clients) < runtime.GOMAXPROCS(0) {
		clients = append(clients, c.newClient())
	}
	return clients
}

// run times n requests by each client. A wrong answer is not worth timing.
func (c benchCase) run(clients []client, n int) time.Duration {
	var wg sync.WaitGroup
	start := time.Now()
	for _, request := range clients {
		wg.Go(func() {
			for range n {
				if got := request(); got != c.want {
					panic(fmt.Sprintf("%v: the handler saw %q, not %q", c.key, got, c.want))
				}
			}
		})
	}
	wg.Wait()
	return time.Since(start)
}

func measure(cases []benchCase, rounds int, sample time.Duration) results {
	all := make(results)
	clients, counts := make([][]client, len(cases)), make([]int, len(cases))
	for i, c := range cases {
		clients[i] = c.clients()
		const trial = 500
		each := min(c.run(clients[i], trial), c.run(clients[i], trial)) / trial
		counts[i] = max(1, int(sample/max(each, 1)))
		all[c.key] = &result{allocs: testing.AllocsPerRun(200, func() { clients[i][0]() })}
	}
	order := rand.New(rand.NewPCG(1, 1))
	for range rounds {
		for _, i := range order.Perm(len(cases)) {
			// An untimed lead-in warms the caches, and works off the garbage of
			// the case before.
			cases[i].run(clients[i], counts[i]/3)
			r := all[cases[i].key]
			r.times = append(r.times, float64(cases[i].run(clients[i], counts[i]))/float64(counts[i]))
		}
	}
	return all
}

func (r *result) median() float64 { return slices.Sorted(slices.Values(r.times))[len(r.times)/2] }

// cost is what a case takes above the bare framework.
func (all results) cost(framework, name string) (ns, allocs float64, ok bool) {
	r := all[key{framework, name}]
	if r == nil {
		return 0, 0, false
	}
	base := bare
	switch name {
	case inParallel, jwtInParallel:
		base = bareInParallel
	case withJWT, withGorilla, withEncrypt:
		base += " for " + name // the length of the Cookie header matters to fiber
	}
	if b := all[key{framework, base}]; b != nil {
		return r.median() - b.median(), r.allocs - b.allocs, true
	}
	return r.median(), r.allocs, true
}
