// Package later holds back calls to the app while a request's lock is held.
package later

import (
	"context"
	"sync"
)

// A Queue is a context under which [Do] waits for [Queue.Run].
type Queue struct {
	context.Context

	mu    sync.Mutex
	calls []func(context.Context)
	ran   bool
}

// Value finds the queue from any context that is made from it.
func (q *Queue) Value(key any) any {
	if key == any((*Queue)(nil)) {
		return q
	}
	return q.Context.Value(key)
}

// Do adds call to ctx's queue. If there is none, or it has run, it calls it now.
func Do(ctx context.Context, call func(context.Context)) {
	if q, ok := ctx.Value((*Queue)(nil)).(*Queue); !ok || !q.add(call) {
		call(ctx)
	}
}

func (q *Queue) add(call func(context.Context)) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.ran {
		q.calls = append(q.calls, call)
	}
	return !q.ran
}

// Run makes the calls in their order, under ctx.
func (q *Queue) Run(ctx context.Context) {
	q.mu.Lock()
	calls := q.calls
	q.calls, q.ran = nil, true
	q.mu.Unlock()
	for _, call := range calls {
		call(ctx)
	}
}
