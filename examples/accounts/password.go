package main

import (
	"cmp"
	"context"
	"unicode/utf8"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
)

// newPassword returns the one that the user has chosen in a form.
func newPassword(c *gin.Context) (string, error) {
	password := c.PostForm("new-password")
	if n := utf8.RuneCountInString(password); n < 12 || n > 256 {
		return "", invalid("A password has 12 to 256 characters.")
	}
	return password, nil
}

func (a *app) showPassword(c *gin.Context) error {
	return a.showWithAccount(c, "password.html", "Change your password")
}

func (a *app) changePassword(c *gin.Context) (string, error) {
	password, err := newPassword(c) // first, so that a slip here spends no code
	if err != nil {
		return "", err
	}
	acct, err := a.checkAgain(c)
	if err != nil {
		return "", err
	}
	return "/?done=password", changeCredentials(c, func(ctx context.Context) (bool, error) {
		return a.accounts.setPassword(ctx, acct, hashPassword(password))
	})
}

// changeCredentials leaves this browser's new cookie as the only one that works.
// The caller has checked the credentials.
func changeCredentials(c *gin.Context, change func(context.Context) (changed bool, err error)) error {
	user := ginauth.User(c)
	if err := user.Reauthenticate(); err != nil { // ends every copy of this login's cookie
		return err
	}
	// A browser that hangs up must not leave the change made and the other logins alive.
	if changed, err := change(context.WithoutCancel(c.Request.Context())); !changed {
		return cmp.Or[error](err, errChanged)
	}
	return user.SignOutOthers()
}
