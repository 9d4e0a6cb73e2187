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
	return u.changeLogin(func(ctx context.Context, s *requestState) error { return s.signOut(ctx) })
}

// SignOutEverywhere is [User.SignOut], and ends the user's other logins too.
// It fails if nobody is signed in, since it cannot know whose to end.
func (u *User) SignOutEverywhere() error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		err := s.err
		if t := s.ticket(); t != nil {
			err = s.auth.revokeUser(ctx, t.Name, Cutoff{})
		} else if err == nil {
			err = errAnonymous
		}
		return errors.Join(err, s.signOut(ctx))
	})
}

// SignOutOthers ends all of the user's logins but this one, as after a change
// of password. With a limited [Codec] it returns [errors.ErrUnsupported]: call
// [User.SignOutEverywhere] and then [User.SignIn] instead.
func (u *User) SignOutOthers() error {
	return u.changeLogin(func(ctx context.Context, s *requestState) error {
		t := s.ticket()
		switch {
		case s.err != nil:
			return s.err
		case t == nil:
			return errAnonymous
		case t.ID == SignInID{}:
			return fmt.Errorf("formsauth: this ticket has no ID to tell it from the others, so call SignOutEverywhere and then SignIn: %w", errors.ErrUnsupported)
		}
		return s.auth.revokeUser(ctx, t.Name, Cutoff{Except: t.ID, ExceptSince: t.since()})
	})
}

func (s *requestState) signOut(ctx context.Context) error {
	err := s.revokePresented(ctx)
	s.drop()
	if s.hook != nil {
		if hookErr := s.hook.Switch(context.WithoutCancel(ctx), Ticket{}); hookErr != nil {
			err = errors.Join(err, fmt.Errorf("formsauth: destroying the session: %w", hookErr))
		}
	} else if err == nil && s.auth.sessions != nil {
		err = s.err // the session could not be loaded, and so not destroyed
	}
	if s.settled {
		return errors.Join(err, ErrResponseStarted)
	}
	s.out().Did = cookie.SignedOut
	return err
}

// revokePresented revokes each sign-in of which the request has held a ticket.
func (s *requestState) revokePresented(ctx context.Context) (err error) {
	if t := s.ticket(); t != nil {
		err = s.auth.revoke(ctx, t)
	}
	if s.outgoing != nil {
		for _, t := range s.outgoing.others {
			err = errors.Join(err, s.auth.revoke(ctx, t))
		}
	}
	return err
}
