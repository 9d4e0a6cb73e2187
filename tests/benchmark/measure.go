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

// A sampler times n requests of one case.
type sampler func(n int) time.Duration

// takeTurns times the groups in a new order each round, and the samplers of a
// group back to back. It returns nanoseconds a request, by group, sampler and round.
func takeTurns(groups [][]sampler, rounds int, sample time.Duration) [][][]float64 {
	times, counts := make([][][]float64, len(groups)), make([]int, len(groups))
	for i, group := range groups {
		const trial = 500
		each := min(group[0](trial), group[0](trial)) / trial
		times[i], counts[i] = make([][]float64, len(group)), max(1, int(sample/max(each, 1)))
	}
	order := rand.New(rand.NewPCG(1, 1))
	for range rounds {
		for _, i := range order.Perm(len(groups)) {
			for _, j := range order.Perm(len(groups[i])) {
				// An untimed lead-in warms the caches, and works off the garbage of
				// the case before.
				groups[i][j](counts[i] / 3)
				times[i][j] = append(times[i][j], float64(groups[i][j](counts[i]))/float64(counts[i]))
			}
		}
	}
	return times
}

func allocations(request client) float64 {
	return testing.AllocsPerRun(200, func() { request() })
}

func measure(cases []benchCase, rounds int, sample time.Duration) results {
	all, groups := make(results), make([][]sampler, len(cases))
	for i, c := range cases {
		clients := c.clients()
		groups[i] = []sampler{func(n int) time.Duration { return c.run(clients, n) }}
		all[c.key] = &result{allocs: allocations(clients[0])}
	}
	for i, times := range takeTurns(groups, rounds, sample) {
		all[cases[i].key].times = times[0]
	}
	return all
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func (r *result) median() float64 { return median(r.times) }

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
