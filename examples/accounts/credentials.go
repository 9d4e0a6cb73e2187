package main

import (
	"context"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"
)

// checkPassword returns the account that a visitor has the password of. An unknown
// name gets the same work, limit and words as a known one.
func (a *app) checkPassword(ctx context.Context, name, password string) (acct account, err error) {
	err = a.passwords.try("name "+name, func() (bool, error) {
		acct, err = a.accounts.byName(ctx, name)
		if errors.Is(err, errNoAccount) {
			_, err := matchesHash(password, decoyHash)
			return false, err
		}
		if err != nil {
			return false, err
		}
		return matchesHash(password, acct.passwordHash)
	})
	return acct, a.explain(err, "password", "Wrong user name or password.")
}

// checkCode spends one of the second factor's codes.
func (a *app) checkCode(ctx context.Context, acct account, code string) error {
	err := a.codes.try(acct.login().Name, func() (bool, error) {
		step, found := matchStep(acct.totpSecret, code, a.now())
		if !found {
			return false, nil
		}
		return a.accounts.useStep(ctx, acct, step)
	})
	return a.explain(err, "code", "That code is wrong, or has been used. Try the next one.")
}

// checkAgain checks every factor of the signed-in user, as must be done before
// Reauthenticate: the password alone would open all that RequireRecent guards.
func (a *app) checkAgain(c *gin.Context) (account, error) {
	acct, err := a.account(c)
	if err != nil {
		return acct, err
	}
	// With a limit of its own, strangers' guesses cannot keep the owner from changing the password.
	err = a.passwords.try("id "+acct.login().Name, func() (bool, error) {
		return matchesHash(c.PostForm("password"), acct.passwordHash)
	})
	if err != nil || !acct.HasSecondFactor() {
		return acct, a.explain(err, "password", "That is not your password.")
	}
	return acct, a.checkCode(c.Request.Context(), acct, c.PostForm("code"))
}

// explain counts a failed attempt, and words it.
func (a *app) explain(err error, factor, wrong string) error {
	p := invalid(wrong)
	switch {
	case errors.Is(err, errLimited):
		p = problem{http.StatusTooManyRequests, "Too many wrong attempts. Try again later."}
	case !errors.Is(err, errWrong):
		return err
	}
	a.metrics.failures.WithLabelValues(factor, err.Error()).Inc()
	return p
}
