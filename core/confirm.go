package formsauth

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// confirm lets the account hook and the session have their say.
func (l *login) confirm(ctx context.Context, cookies []string, now time.Time) {
	refused := l.auth.accounts != nil && l.isSignedIn() && l.checkAccount(ctx, now)
	if l.auth.sessions != nil && l.err == nil {
		l.beginSession(ctx, cookies, now)
	}
	if refused { // only now, so that the session ends too
		l.end(ctx, "account refused")
	}
}

func (l *login) checkAccount(ctx context.Context, now time.Time) (refused bool) {
	t := l.ticket()
	answer, err := l.auth.askAccount(ctx, t, now)
	switch {
	case err != nil:
		l.unknown(ctx, err)
	case answer.refused:
		return true
	case !slices.Equal(t.Roles, answer.got):
		if answer.fits {
			l.queued().stale = true
		} else {
			l.queued().keepRoles, l.queued().ownRoles = true, t.Roles
		}
		t.Roles = answer.got // nobody else has seen t yet
	}
	return false
}

func (l *login) beginSession(ctx context.Context, cookies []string, now time.Time) {
	hook, err := l.auth.sessions.Begin(ctx, l.copyOfTicket(), cookies)
	if err != nil {
		l.unknown(ctx, fmt.Errorf("formsauth: loading the session: %w", err))
		return
	}
	l.hook = hook
	if hook != nil && l.isSignedIn() {
		if ends, _, _ := hook.Limit(); !ends.IsZero() && now.After(ends) {
			l.end(ctx, "session timed out")
		}
	}
}

// end signs the user out on the server's own account.
func (l *login) end(ctx context.Context, reason string) {
	l.auth.log.ignored(ctx, reason, nil)
	if err := l.signOut(ctx); err != nil {
		l.auth.log.failed(ctx, "ending a login", err)
	}
}
