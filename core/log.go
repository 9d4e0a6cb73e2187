package formsauth

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"
)

// linesPerSecond bounds each kind of log line, so that a flood of bad requests
// can neither fill a disk nor hide an outage.
const linesPerSecond = 100

type logger struct {
	to              *slog.Logger // nil for the default at the time
	refusals, fault budget
}

// ignored logs why a ticket does not count.
func (l *logger) ignored(ctx context.Context, reason string, detail error) {
	if to := l.admit(ctx, slog.LevelInfo, &l.refusals); to != nil {
		attrs := []slog.Attr{slog.String("reason", reason)}
		if detail != nil {
			attrs = append(attrs, slog.String("detail", detail.Error()))
		}
		to.LogAttrs(ctx, slog.LevelInfo, "formsauth: ticket ignored", attrs...)
	}
}

func (l *logger) unopened(ctx context.Context, err error) {
	if errors.Is(err, ErrUnknownKey) {
		l.ignored(ctx, "unknown key", nil)
	} else {
		l.ignored(ctx, "malformed", err)
	}
}

func (l *logger) crossOrigin(ctx context.Context, origin string) {
	if to := l.admit(ctx, slog.LevelWarn, &l.refusals); to != nil {
		// Copied, because a handler may keep it and fiber reuses its memory.
		origin = string([]byte(origin[:min(len(origin), 200)]))
		to.LogAttrs(ctx, slog.LevelWarn, "formsauth: cross-origin request refused", slog.String("origin", origin))
	}
}

// failed logs an outage or a set-up mistake.
func (l *logger) failed(ctx context.Context, message string, err error) {
	if to := l.admit(ctx, slog.LevelError, &l.fault); to != nil {
		to.LogAttrs(ctx, slog.LevelError, "formsauth: "+message, slog.String("error", err.Error()))
	}
}

// admit returns where to log a line, or nil if it is not to be logged.
func (l *logger) admit(ctx context.Context, level slog.Level, b *budget) *slog.Logger {
	to := l.to
	if to == nil {
		to = slog.Default()
	}
	if !to.Enabled(ctx, level) {
		return nil
	}
	switch n := b.spend(); {
	case n <= linesPerSecond:
		return to
	case n == linesPerSecond+1:
		to.LogAttrs(ctx, level, "formsauth: further lines of this kind are dropped for a second")
	}
	return nil
}

type budget struct{ second, spent atomic.Int64 }

// spend counts a line within the current second. Once the budget is gone it
// only reads, so a flood does not contend for it.
func (b *budget) spend() int64 {
	now := time.Now().Unix()
	if last := b.second.Load(); last != now && b.second.CompareAndSwap(last, now) {
		b.spent.Store(0)
	}
	if n := b.spent.Load(); n > linesPerSecond {
		return n + 1
	}
	return b.spent.Add(1)
}
