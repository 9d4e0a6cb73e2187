package feed

import (
	"context"
	"fmt"
	"time"
)

// Within runs f and waits no longer than timeout. Not every client or driver
// applies a context's deadline to its socket, so f may outlive the call, and
// must use no memory of the caller's.
func Within[T any](ctx context.Context, timeout time.Duration, f func(context.Context) (T, error)) (T, error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := f(limited)
		done <- result{value, err}
	}()
	var r result
	select {
	case r = <-done:
		if r.err == nil {
			return r.value, nil
		}
	case <-limited.Done():
		r.err = limited.Err()
	}
	if limited.Err() != nil && ctx.Err() == nil {
		r.err = fmt.Errorf("no answer within Config.Timeout (%v): %w", timeout, r.err)
	}
	var none T
	return none, r.err
}

// Milliseconds rounds d up, and never gives 0, which would expire at once.
func Milliseconds(d time.Duration) int64 {
	ms := d.Milliseconds()
	if d%time.Millisecond > 0 {
		ms++
	}
	return max(1, ms)
}
