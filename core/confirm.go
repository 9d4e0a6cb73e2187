package formsauth

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/formsauth/formsauth/core/internal/accounts"
)

// confirm lets the account hook and the session have their say.
func (s *requestState) confirm(ctx context.Context, cookies []string, now time.Time) {
	refused := s.auth.accounts != nil && s.isSignedIn() && s.checkAccount(ctx, now)
	if s.auth.sessions != nil && s.err() == nil {
		s.beginSession(ctx, cookies, now)
	}
	if refused { // only now, so that the session ends too
		s.end(ctx, "account refused")
	}
}

func (s *requestState) checkAccount(ctx context.Context, now time.Time) (refused bool) {
	t := s.ticket()
	answer, err := s.auth.accounts.Get(ctx, t.accountKey(), t.Roles, now, func() (*accounts.Answer, error) { return s.auth.askAccount(ctx, t) })
	switch {
	case err != nil:
		s.unknown(ctx, s.auth.failed(ctx, "account", t.Name, t.ID, fmt.Errorf("formsauth: CheckAccount: %w", err)))
	case answer.Refused:
		return true
	case !slices.Equal(t.Roles, answer.Roles):
		if answer.Fits {
			s.out().Stale = true
		} else {
			own := t.Roles
			s.out().ownRoles = &own
		}
		t.Roles = answer.Roles // nobody else has seen t yet
	}
	return false
}

func (t *Ticket) accountKey() accounts.Key {
	return accounts.Key{ID: t.ID, Name: t.Name, Since: t.since().UnixNano()}
}

func (a *Auth) askAccount(ctx context.Context, t *Ticket) (*accounts.Answer, error) {
	roles, err := a.checkAccount(ctx, t.clone())
	answer := &accounts.Answer{Refused: errors.Is(err, ErrAccountRefused)}
	if err != nil && !answer.Refused {
		return nil, err
	}
	for _, role := range roles {
		answer.Roles = append(answer.Roles, strings.Clone(role))
	}
	if !a.limited && !slices.Equal(t.Roles, answer.Roles) {
		changed := *t
		changed.Roles = answer.Roles
		_, err := a.seal(a.realm, changed, a.maxCookieSize)
		answer.Fits = err == nil
	}
	return answer, nil
}

func (s *requestState) beginSession(ctx context.Context, cookies []string, now time.Time) {
	hook, err := s.auth.sessions.Begin(ctx, s.copyOfTicket(), cookies)
	if err != nil {
		err = fmt.Errorf("formsauth: loading the session: %w", err)
		s.report(ctx, EventStoreFailure, "sessions", err)
		s.unknown(ctx, err)
		return
	}
	s.hook = hook
	if s.isSignedIn() && hasTimedOut(hook, now) {
		s.end(ctx, "session timed out")
	}
}

func hasTimedOut(hook SessionHook, now time.Time) bool {
	if hook == nil {
		return false
	}
	ends, _, _ := hook.Limit()
	return !ends.IsZero() && now.After(ends)
}

// end signs the user out on the server's own account.
func (s *requestState) end(ctx context.Context, why Reason) {
	s.auth.log.Ignored(ctx, string(why), nil)
	if err := s.signOut(ctx, why); err != nil {
		s.auth.log.Failed(ctx, "ending a login", err)
	}
}
