package main

import (
	"errors"
	"log/slog"
	"net/http"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

// password is no secret: the login page shows it. The programs in the folders
// beside this one check hashed passwords.
const password = "demo"

func (a *app) loginForm(w http.ResponseWriter, r *http.Request) {
	a.newPage(httpauth.User(r), r.Host).render(http.StatusOK, "login.html").write(w)
}

func (a *app) signIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 16<<10)
	user, name := httpauth.User(r), r.PostFormValue("username")
	refuse := func(status int, problem string) {
		p := a.newPage(user, r.Host)
		p.Username, p.Problem = name, problem
		p.render(status, "login.html").write(w)
	}

	accounts := map[string][]string{"admin": a.demo.adminRoles, "user": nil}
	roles, known := accounts[name]
	if !known || r.PostFormValue("password") != password {
		refuse(http.StatusUnauthorized, "Wrong user name or password.")
		return
	}
	switch err := user.SignIn(formsauth.Login{Name: name, Roles: roles, Persistent: r.PostFormValue("remember") != ""}); {
	case errors.Is(err, formsauth.ErrCrossOrigin):
		refuse(http.StatusForbidden, "Another site sent that form. Sign in here instead.")
	case err != nil:
		slog.Error("signing in", "error", err)
		refuse(http.StatusServiceUnavailable, "Signing in failed. The demo's log says why.")
	default:
		http.Redirect(w, r, user.ReturnURL(), http.StatusSeeOther)
	}
}
