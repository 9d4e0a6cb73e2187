package formsauth

import (
	"context"
	"errors"
	"fmt"
)

// SignOut ends the login: it revokes every copy of the ticket, destroys the
// session and deletes the cookies. It does what it can before it returns an
// error: the cookies go although a store is down, and the ticket is revoked
// although the response has started. Only [ErrCrossOrigin] changes nothing.
func (u *User) SignOut() error {
	return u.changeLogin(func(ctx context.Context, l *login) error { return l.signOut(ctx) })
}

// SignOutEverywhere is [User.SignOut], and ends the user's other logins too.
// It fails if nobody is signed in, since it cannot know whose to end.
func (u *User) SignOutEverywhere() error {
	return u.changeLogin(func(ctx context.Context, l *login) error {
		err := l.err
		if t := l.ticket(); t != nil {
			err = l.auth.revokeUser(ctx, t.Name, Cutoff{})
		} else if err == nil {
			err = errAnonymous
		}
		return errors.Join(err, l.signOut(ctx))
	})
}

// SignOutOthers ends all of the user's logins but this one, as after a change
// of password. With a limited [Codec] it returns [errors.ErrUnsupported]: call
// [User.SignOutEverywhere] and then [User.SignIn] instead.
func (u *User) SignOutOthers() error {
	return u.changeLogin(func(ctx context.Context, l *login) error {
		t := l.ticket()
		switch {
		case l.err != nil:
			return l.err
		case t == nil:
			return errAnonymous
		case t.ID == SignInID{}:
			return fmt.Errorf("formsauth: this ticket has no ID to tell it from the others, so call SignOutEverywhere and then SignIn: %w", errors.ErrUnsupported)
		}
		return l.auth.revokeUser(ctx, t.Name, Cutoff{Except: t.ID, ExceptSince: t.since()})
	})
}

func (l *login) signOut(ctx context.Context) error {
	err := l.revokePresented(ctx)
	l.drop()
	if l.hook != nil {
		if hookErr := l.hook.Switch(context.WithoutCancel(ctx), Ticket{}); hookErr != nil {
			err = errors.Join(err, fmt.Errorf("formsauth: destroying the session: %w", hookErr))
		}
	} else if err == nil && l.auth.sessions != nil {
		err = l.err // the session could not be loaded, and so not destroyed
	}
	if l.settled {
		return errors.Join(err, ErrResponseStarted)
	}
	l.queued().change = signedOut
	return err
}

// revokePresented revokes each sign-in of which the request has held a ticket.
func (l *login) revokePresented(ctx context.Context) (err error) {
	if t := l.ticket(); t != nil {
		err = l.auth.revoke(ctx, t)
	}
	if l.queue != nil {
		for _, t := range l.queue.others {
			err = errors.Join(err, l.auth.revoke(ctx, t))
		}
	}
	return err
}
