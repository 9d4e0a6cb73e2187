package sessionstore

import (
	"context"
	"fmt"
)

// load finds the request's session, once.
func (v *visit) load(ctx context.Context) error {
	if v.session == nil {
		v.session = new(session)
		if err := v.find(ctx); err != nil {
			v.session = &session{err: fmt.Errorf("sessionstore: loading the session: %w", err)}
		}
	}
	return v.session.err
}

// find takes the first cookie that leads to the visitor's own session, or else
// the first that leads to one to adopt.
func (v *visit) find(ctx context.Context) error {
	s := v.session
	for _, cookie := range v.presented {
		r, err := v.co.keeper.find(ctx, &v.visitor, cookie)
		switch why, missed := err.(miss); { //nolint:errorlint // a miss is never wrapped
		case missed:
			v.site.ignored(why)
		case err != nil:
			return err
		case v.timedOut(r):
			v.site.ignored(timedOut)
			s.lapsed = r
		case r.binding == v.who.binding():
			s.record = r
			return nil
		case s.record == nil:
			s.record = r
		}
	}
	return v.chooseID(ctx)
}

// findHandedOver gives a sign-in the values that the same sign-in, sent a moment
// ago, has moved out of its reach.
func (v *visit) findHandedOver(ctx context.Context) error {
	for _, cookie := range v.presented {
		r, err := v.co.keeper.takeOver(ctx, &v.visitor, cookie)
		if err == nil {
			v.session.record = r
			for _, w := range v.session.views {
				v.fill(w)
			}
			return nil
		}
		if unlessMiss(err) != nil {
			return fmt.Errorf("sessionstore: loading the session: %w", err)
		}
	}
	v.dropCookie() // or each later request would look for its session
	return nil
}
