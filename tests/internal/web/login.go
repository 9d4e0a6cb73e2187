package web

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// The cookies of an Auth with the default names.
const (
	TicketCookie = "__Host-formsauth"
	ExpiryCookie = "ticketExpirationTime"
)

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// NewKeys returns a ring with one new key.
func NewKeys(t testing.TB) *formsauth.KeyRing {
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey())
	Must(t, err)
	return keys
}

// DueLogin returns the cookies of ada, whose ticket is due for renewal.
func DueLogin(t testing.TB, keys *formsauth.KeyRing) (ticket, expiry *http.Cookie) {
	issued := time.Now().Add(-20 * time.Minute)
	expires := issued.Add(30 * time.Minute)
	value, err := keys.Seal("formsauth", formsauth.Ticket{
		Name: "ada", ID: formsauth.SignInID{1}, SignedIn: issued, Issued: issued, Expires: expires, Deadline: issued.Add(24 * time.Hour),
	})
	Must(t, err)
	return &http.Cookie{Name: TicketCookie, Value: value}, &http.Cookie{Name: ExpiryCookie, Value: strconv.FormatInt(expires.UnixMilli(), 10)}
}
