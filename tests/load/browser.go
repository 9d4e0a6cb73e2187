package main

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/web"
)

var errMixedUp = errors.New("not this user's response")

// A browser is one user's cookies. One with no name stays anonymous.
type browser struct {
	name    string
	id      formsauth.SignInID
	cookies string
}

// visit signs b in if it is new, and else asks who it is.
func (r *run) visit(b *browser) error {
	path := "/me"
	switch {
	case b.name == "":
		path = "/who"
	case b.cookies == "":
		path = "/in/" + b.name
	}
	request, err := http.NewRequest(http.MethodGet, "http://"+r.addr+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Cookie", b.cookies+"theme=dark")
	reply, err := web.Send(r.transport, request)
	switch {
	case err != nil:
		return err
	case reply.Status != http.StatusOK:
		return fmt.Errorf("%q was refused with status %d", b.name, reply.Status)
	case reply.Body != b.name:
		return fmt.Errorf("%w: %q was called %q", errMixedUp, b.name, reply.Body)
	}
	return r.keep(b, reply.Cookies)
}

// keep stores the cookies of a response, if they are b's own.
func (r *run) keep(b *browser, cookies []*http.Cookie) error {
	if len(cookies) == 0 {
		return nil
	}
	if len(cookies) != 2 {
		return fmt.Errorf("%w: %q was given %d cookies", errMixedUp, b.name, len(cookies))
	}
	ticket, err := r.keys.Open("formsauth", cookies[0].Value)
	switch {
	case err != nil:
		return fmt.Errorf("%w: the ticket given to %q does not open: %w", errMixedUp, b.name, err)
	case ticket.Name != b.name || ticket.UserData != "data of "+b.name || b.cookies != "" && ticket.ID != b.id:
		return fmt.Errorf("%w: %q was given a ticket of %q", errMixedUp, b.name, ticket.Name)
	case cookies[1].Value != strconv.FormatInt(ticket.Expires.UnixMilli(), 10):
		return fmt.Errorf("%w: %q was given another ticket's expiry", errMixedUp, b.name)
	case b.cookies != "":
		r.renewals.Add(1)
	}
	b.id = ticket.ID
	b.cookies = cookies[0].Name + "=" + cookies[0].Value + "; " + cookies[1].Name + "=" + cookies[1].Value + "; "
	return nil
}
