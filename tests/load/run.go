package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apps"
)

const (
	timeout = 20 * time.Minute

	// step is the time between rounds: each user is renewed in every second one.
	step = timeout * 3 / 10

	// heapSlack is growth that counts as flat: goroutines and connections vary.
	// At the default size it is under 3 bytes for each further request.
	heapSlack = 256_000
)

type plan struct{ users, connections, rounds int }

// A run is the load on one framework, and what came of it.
type run struct {
	plan
	framework apps.Framework
	millis    atomic.Int64
	browsers  []browser

	// The running server.
	keys      *formsauth.KeyRing
	addr      string
	transport *http.Transport

	requests, renewals, mixedUp, refused atomic.Int64
	firstFault                           atomic.Pointer[error]
	heapBefore, heapAfter                int64
	took                                 time.Duration
}

func (p plan) run(f apps.Framework) (*run, error) {
	began := time.Now()
	r := &run{plan: p, framework: f, browsers: make([]browser, p.users)}
	defer func() { r.took = time.Since(began) }()
	r.millis.Store(began.UnixMilli())
	for i := range r.browsers {
		r.browsers[i].name = fmt.Sprint("user-", i)
	}

	oldKey, newKey := formsauth.GenerateKey(), formsauth.GenerateKey()
	for _, phase := range []struct {
		keys []string
		work func()
	}{
		{[]string{oldKey}, func() {
			r.round(r.browsers[:p.users/2]) // so that renewals and plain requests mingle
			r.repeat(3)
		}},
		{[]string{newKey, oldKey}, func() { r.repeat(2) }},
		{[]string{newKey}, func() {
			r.repeat(p.rounds)
			r.heapBefore = liveHeap()
			r.repeat(9 * p.rounds)
			r.heapAfter = liveHeap()
		}},
	} {
		if err := r.serve(phase.keys, phase.work); err != nil {
			return r, err
		}
		if fault := r.firstFault.Load(); fault != nil {
			return r, *fault
		}
	}
	switch {
	case r.renewals.Load() == 0:
		return r, errors.New("nobody was renewed")
	case r.heapAfter > r.heapBefore+heapSlack:
		return r, fmt.Errorf("the heap grew from %d to %d bytes", r.heapBefore, r.heapAfter)
	}
	return r, nil
}

// serve runs work against a new server, which has nothing of the last but keys.
func (r *run) serve(keys []string, work func()) (err error) {
	if r.keys, err = formsauth.NewKeyRing(keys[0], keys[1:]...); err != nil {
		return err
	}
	auth, err := formsauth.New(formsauth.Config{Codec: r.keys, Timeout: timeout, Now: r.now, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	addr, stop, err := r.framework.Start(apps.App{Auth: auth, Routes: apps.AccountRoutes()})
	if err != nil {
		return err
	}
	defer stop()
	r.addr = addr
	r.transport = &http.Transport{MaxConnsPerHost: r.connections, MaxIdleConnsPerHost: r.connections, ResponseHeaderTimeout: time.Minute}
	defer r.transport.CloseIdleConnections()
	work()
	return nil
}

func (r *run) now() time.Time { return time.UnixMilli(r.millis.Load()) }

func (r *run) repeat(rounds int) {
	for range rounds {
		r.round(r.browsers)
	}
}

// round has each browser make a request, with anonymous ones between, and then
// moves the clock.
func (r *run) round(browsers []browser) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range r.connections {
		workers.Go(func() {
			for n := next.Add(1) - 1; n < int64(len(browsers)); n = next.Add(1) - 1 {
				r.note(r.visit(&browsers[n/2+n%2*int64((len(browsers)+1)/2)])) // the halves take turns
				if n%10 == 0 {
					r.note(r.visit(new(browser)))
				}
			}
		})
	}
	workers.Wait()
	r.millis.Add(step.Milliseconds())
}

func (r *run) note(err error) {
	r.requests.Add(1)
	if err == nil {
		return
	}
	r.firstFault.CompareAndSwap(nil, &err)
	if errors.Is(err, errMixedUp) {
		r.mixedUp.Add(1)
	} else {
		r.refused.Add(1)
	}
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
