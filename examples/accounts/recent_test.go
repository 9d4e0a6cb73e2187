package main

import (
	"net/http"
	"testing"
	"time"

	"github.com/formsauth/formsauth/examples/internal/webtest"
)

const (
	aWhile      = 5*time.Minute + time.Second
	newOne      = "a-better-password"
	toTheNewOne = "&new-password=" + newOne
)

func TestChangingCredentialsTakesEveryFactorAgain(t *testing.T) {
	s := newSite(t)
	ada, bob := s.signedIn(s.add("ada", secret), ""), s.signedIn(s.add("bob", ""), "")
	s.wait(aWhile)

	isAskedAgain(t, bob.get("/second-factor", http.StatusFound))
	isAskedAgain(t, bob.post("/second-factor", "secret="+secret+"&code="+s.code(secret), http.StatusFound))
	webtest.Contains(t, ada.get("/password", http.StatusOK).Body, codeField)
	for _, form := range []string{"", "password=" + password, "password=x&code=" + s.code(secret)} {
		ada.post("/password", form+toTheNewOne, http.StatusUnprocessableEntity)
		ada.post("/login?reauthenticate=1", form, http.StatusUnprocessableEntity)
		isAskedAgain(t, ada.post("/second-factor/off", "", http.StatusFound))
	}

	ada.submit("/password", asAda+"&code="+s.code(secret)+toTheNewOne)
	s.wait(aWhile)
	login := isAskedAgain(t, ada.get("/second-factor", http.StatusFound))
	webtest.Equal(t, ada.submit(login, "password="+newOne+"&code="+s.code(secret)), "/second-factor")
	ada.submit("/second-factor/off", "")
}

func TestPasswordChangeEndsEveryOtherCookie(t *testing.T) {
	s := newSite(t)
	acct := s.add("ada", secret)
	owner, other, halfway := s.signedIn(acct, ""), s.signedIn(acct, ""), s.visitor()
	bob, stolen, next := s.signedIn(s.add("bob", ""), ""), owner.copy(), halfway.submit("/login", asAda)
	owner.post("/password", asAda+"&new-password=short&code="+s.code(secret), http.StatusUnprocessableEntity)
	stolen.isSignedIn()
	owner.submit("/password", asAda+"&code="+s.code(secret)+toTheNewOne)

	for range 2 {
		s.wait(nextCode)
		halfway.copy().get(next, http.StatusSeeOther)
		other.copy().isSignedOut()
		stolen.copy().isSignedOut()
		owner.isSignedIn()
		bob.isSignedIn()
		s.visitor().post("/login", asAda, http.StatusUnprocessableEntity)
		s.visitor().submit("/login", "username=ada&password="+newOne)
		s.restart()
	}
}

func TestDeletingTheAccountTakesEveryFactorAgain(t *testing.T) {
	s := newSite(t)
	acct := s.add("ada", secret)
	b, other := s.signedIn(acct, ""), s.signedIn(acct, "")
	s.wait(20 * time.Minute)
	b.post("/_auth/extend", "", http.StatusOK) // a renewal is no check
	isAskedAgain(t, b.post("/delete", "confirm=ada", http.StatusFound))
	login := isAskedAgain(t, b.get("/delete", http.StatusFound))
	webtest.Contains(t, b.get(login, http.StatusOK).Body, "Confirm that it is you", `name="password"`, codeField)
	b.post(login, asAda, http.StatusUnprocessableEntity)
	b.get("/delete", http.StatusFound)

	webtest.Equal(t, b.submit(login, asAda+"&code="+s.code(secret)), "/delete")
	other.get("/delete", http.StatusFound)
	b.post("/delete", "confirm=bob", http.StatusUnprocessableEntity)
	webtest.Contains(t, b.get(b.submit("/delete", "confirm=ada"), http.StatusOK).Body, "Your account is deleted.")
	other.isSignedOut()
	s.visitor().post("/login", asAda, http.StatusUnprocessableEntity)
	webtest.Equal(t, s.add("ada", "").ID, acct.ID+1)
}

func TestAnotherAccountsPasswordConfirmsNothing(t *testing.T) {
	s := newSite(t)
	b := s.signedIn(s.add("ada", ""), "")
	s.visitor().submit("/signup", "username=bob&display-name=Bob"+toTheNewOne)
	s.wait(aWhile)
	b.post("/login?reauthenticate=1", "username=bob&password="+newOne, http.StatusUnprocessableEntity)
	b.get("/delete", http.StatusFound)
}

func TestConfirmingAfterTheLoginHasEndedSignsIn(t *testing.T) {
	s := newSite(t)
	b := s.signedIn(s.add("ada", ""), "")
	s.wait(time.Hour)
	webtest.Equal(t, b.submit("/login?ReturnUrl=%2Fdelete&reauthenticate=1", asAda), "/delete")
	b.get("/delete", http.StatusOK)
}
