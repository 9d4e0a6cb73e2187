package formsauth

import (
	"context"
	"errors"
	"fmt"

	"github.com/formsauth/formsauth/core/internal/cookie"
)

// SignOut ends the login: it revokes every copy of the ticket, destroys the
// session and deletes the cookies. It does what it can before it returns an
// error: the cookies go although a store is down, and the ticket is revoked
// although the response has started. Only [ErrCrossOrigin] changes nothing.
func (u *User) SignOut() error {
	return u.changeLogin(func(ctx context.Context, _ *requestState) error { return u.signOut(ctx) })
}

// SignOutEverywhere is [User.SignOut], and ends the user's other logins too.
// It fails if nobody is signed in, since it cannot know whose to end.
func (u *User) SignOutEverywhere() error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		err := s.err()
		if t := s.ticket(); t != nil {
			err = s.auth.revokeUser(ctx, t.Name, Cutoff{}, "user")
		} else if err == nil {
			err = errAnonymous
		}
		return errors.Join(err, u.signOut(ctx))
	})
}

// SignOutOthers ends all of the user's logins but this one. After a change of
// password call [User.Reauthenticate] first, which ends copies of this one. With a limited [Codec] it returns [errors.ErrUnsupported]: call
// [User.SignOutEverywhere] and then [User.SignIn] instead.
func (u *User) SignOutOthers() error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		t := s.ticket()
		switch {
		case s.err() != nil:
			return s.err()
		case t == nil:
			return errAnonymous
		case t.ID == SignInID{}:
			return fmt.Errorf("formsauth: this ticket has no ID to tell it from the others, so call SignOutEverywhere and then SignIn: %w", errors.ErrUnsupported)
		}
		return s.auth.revokeUser(ctx, t.Name, Cutoff{Except: t.ID, ExceptSince: t.since()}, "others")
	})
}

// signOut is a sign-out that the user has asked for.
func (u *User) signOut(ctx context.Context) error {
	return errors.Join(u.endPending(ctx), u.state.signOut(ctx, ""))
}

func (s *requestState) signOut(ctx context.Context, why Reason) error {
	if s.isSignedIn() || s.err() != nil && s.outgoing.Did != cookie.SignedOut {
		s.report(ctx, EventSignOut, why, nil)
	}
	err := s.revokePresented(ctx, "")
	s.drop()
	err = errors.Join(err, s.switchSession(context.WithoutCancel(ctx), Ticket{}, "destroying"))
	if err == nil && s.hook == nil && s.auth.sessions != nil {
		err = s.err() // the session could not be loaded, and so not destroyed
	}
	if s.settled {
		return errors.Join(err, ErrResponseStarted)
	}
	s.out().Did = cookie.SignedOut
	return err
}

// revokePresented revokes each sign-in of which the request has held a ticket.
func (s *requestState) revokePresented(ctx context.Context, why Reason) (err error) {
	for _, t := range s.presented() {
		err = errors.Join(err, s.auth.revoke(ctx, t, why))
	}
	return err
}

func (s *requestState) presented() (tickets []*Ticket) {
	if t := s.ticket(); t != nil {
		tickets = append(tickets, t)
	}
	if s.outgoing != nil {
		tickets = append(tickets, s.outgoing.others...)
	}
	return tickets
}
