package formsauth

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/formsauth/formsauth/core/internal/expiring"
)

// accounts runs Config.CheckAccount on its own schedule. The answers are kept
// in memory and not in the ticket, so neither renewal nor a replayed cookie can
// put a check off.
type accounts struct {
	check    func(context.Context, Ticket) ([]string, error)
	interval time.Duration
	logins   *expiring.Map[accountKey, *account]
}

// A ticket with no ID is told from the user's others by its issue time.
type accountKey struct {
	id    SignInID
	name  string
	since int64
}

type account struct {
	turn   chan struct{} // held while asking, so that parallel requests ask once
	answer atomic.Pointer[accountAnswer]
}

type accountAnswer struct {
	at         time.Time
	asked, got []string // roles
	refused    bool
	fits       bool // the cookie can hold the new roles
}

func keyOf(t *Ticket) accountKey { return accountKey{t.ID, t.Name, t.since().UnixNano()} }

// standing returns the last answer, if it still holds for t.
func (c *accounts) standing(acc *account, t *Ticket, now time.Time) *accountAnswer {
	a := acc.answer.Load()
	if a == nil || now.Sub(a.at).Abs() >= c.interval {
		return nil
	}
	if a.refused || slices.Equal(t.Roles, a.asked) || slices.Equal(t.Roles, a.got) {
		return a
	}
	return nil
}

func (a *Auth) askAccount(ctx context.Context, t *Ticket, now time.Time) (*accountAnswer, error) {
	c := a.accounts
	if acc, ok := c.logins.Get(keyOf(t)); ok {
		if answer := c.standing(acc, t, now); answer != nil {
			return answer, nil
		}
	}
	acc := c.logins.Update(keyOf(t), now, c.interval, func(acc *account) *account {
		if acc == nil {
			acc = &account{turn: make(chan struct{}, 1)}
		}
		return acc
	})
	select {
	case acc.turn <- struct{}{}:
		defer func() { <-acc.turn }()
	case <-ctx.Done():
		return nil, fmt.Errorf("formsauth: waiting for CheckAccount: %w", ctx.Err())
	}
	if answer := c.standing(acc, t, now); answer != nil {
		return answer, nil
	}

	roles, err := c.check(ctx, t.clone())
	answer := &accountAnswer{at: now, asked: slices.Clone(t.Roles), refused: errors.Is(err, ErrAccountRefused)}
	if err != nil && !answer.refused {
		return nil, fmt.Errorf("formsauth: CheckAccount: %w", err)
	}
	for _, role := range roles {
		answer.got = append(answer.got, strings.Clone(role))
	}
	if !a.limited && !slices.Equal(answer.asked, answer.got) {
		changed := *t
		changed.Roles = answer.got
		_, err := a.seal(changed, a.cookies.maxSize)
		answer.fits = err == nil
	}
	acc.answer.Store(answer)
	return answer, nil
}

// forget makes the login's next request ask again.
func (c *accounts) forget(t *Ticket) {
	if acc, ok := c.logins.Get(keyOf(t)); ok {
		acc.answer.Store(nil)
	}
}
