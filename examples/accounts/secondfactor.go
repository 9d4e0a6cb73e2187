package main

import (
	"cmp"
	"context"

	"github.com/gin-gonic/gin"
)

// showSecondFactor keeps a new secret in the form alone, until a code shows that
// the user's authenticator app has it.
func (a *app) showSecondFactor(c *gin.Context) error {
	acct, err := a.account(c)
	if err != nil {
		return err
	}
	if acct.HasSecondFactor() {
		return render(c, "factor-on.html", "Second factor", nil)
	}
	e, err := newEnrolment(acct.Name, c.PostForm("secret"))
	if err != nil {
		return err
	}
	return render(c, "factor-off.html", "Second factor", e)
}

// turnOnSecondFactor checks a code, and RequireRecent vouches for the password.
func (a *app) turnOnSecondFactor(c *gin.Context) (string, error) {
	acct, err := a.account(c)
	if err != nil {
		return "", err
	}
	if acct.HasSecondFactor() {
		return "", invalid("You have a second factor already. Turn it off to set up another.")
	}
	secret := c.PostForm("secret")
	step, found := matchStep(secret, c.PostForm("code"), a.now())
	if !found {
		return "", invalid("That code is wrong. Check your device's clock, and try the next one.")
	}
	return "/?done=factor-on", changeCredentials(c, func(ctx context.Context) (bool, error) {
		return a.accounts.setSecret(ctx, acct, secret, step)
	})
}

func (a *app) turnOffSecondFactor(c *gin.Context) (string, error) {
	acct, err := a.account(c)
	if err != nil {
		return "", err
	}
	if changed, err := a.accounts.setSecret(c.Request.Context(), acct, "", 0); !changed {
		return "", cmp.Or[error](err, errChanged)
	}
	return "/?done=factor-off", nil
}
