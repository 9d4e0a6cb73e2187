package formsauth

import (
	"context"
	"time"
)

// Sessions is for writers of session stores: it ties state to the login. Apps use
// package sessionstore, which implements it, and call none of these methods.
//
// The value must be a pointer. It is also the key under which the request's
// context, [User.Context] included, holds the [SessionHook] that Begin returned.
type Sessions interface {
	// Configure is called by [New], with every default but Logger filled in. An
	// error fails New.
	Configure(c Config) error

	// Begin is called once per request, before the rules and the handler, with
	// the valid ticket (zero for an anonymous visitor) and the Cookie header's
	// lines, which must be cloned to outlive the call. It is not called
	// while the login is unknown: see [User.Err]. An error makes it unknown.
	//
	// With Config.Logins it is also called for listed logins, with no cookies and
	// a ticket that has only a name, an ID and times. Then only Limit follows.
	Begin(ctx context.Context, t Ticket, cookies []string) (SessionHook, error)
}

// A SessionHook is for writers of session stores: it follows the login through one
// request. Its methods are called one at a time, and must not call the [User]
// methods that change the login.
type SessionHook interface {
	// Limit reports when the session will end the login, the timeout that this
	// comes from, and whether activity moves it. A zero time means never; one
	// that has passed at the start of the request signs the user out. The status
	// endpoint asks again after Commit.
	Limit() (ends time.Time, timeout time.Duration, sliding bool)

	// Switch is called at sign-in and Reauthenticate with the new ticket, and at sign-out with the
	// zero ticket. An error fails the sign-in; a sign-out goes ahead and
	// returns it.
	Switch(ctx context.Context, t Ticket) error

	// Commit is called once, just before the response's headers are sent, with
	// the ticket as the browser will then hold it, and whether the request
	// counts as activity. It returns Set-Cookie values, which are sent even
	// with an error. The error is logged, and makes an endpoint answer 503.
	//
	// Commit is not called if the login is found to have been revoked during
	// the request.
	Commit(ctx context.Context, t Ticket, active bool) (setCookie []string, err error)
}
