package main

import (
	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
)

func (a *app) showDelete(c *gin.Context) error {
	return a.showWithAccount(c, "delete.html", "Delete your account")
}

func (a *app) deleteAccount(c *gin.Context) (string, error) {
	acct, err := a.account(c)
	if err != nil {
		return "", err
	}
	if normalName(c.PostForm("confirm")) != acct.Name {
		return "", invalid("That is not your user name.")
	}
	if err := a.accounts.remove(c.Request.Context(), acct); err != nil {
		return "", err
	}
	return "/login?done=deleted", ginauth.User(c).SignOutEverywhere()
}
