package sessionstore

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// load finds the request's session, once.
func (v *visit) load(ctx context.Context) error {
	if !v.loaded {
		v.loaded = true
		if err := v.find(ctx); err != nil {
			v.record, v.moving = nil, false
			v.err = fmt.Errorf("sessionstore: loading the session: %w", err)
		}
	}
	return v.err
}

func (v *visit) find(ctx context.Context) error {
	for _, cookie := range v.presented {
		r, err := v.store().find(ctx, &v.login, cookie)
		switch {
		case err != nil:
			return err
		case r == nil:
		case v.timedOut(r):
			v.site.refused("timed out")
			v.lapsed = r
		case r.binding == v.login.binding():
			v.record, v.moving = r, false
			return nil
		case v.record == nil:
			v.record, v.moving = r, true
		}
	}

	k, ok := v.store().(*backendKeeper)
	if !ok || v.login.binding() != toSignIn {
		if v.moving {
			v.nextID = randomID()
		}
		return nil
	}
	return v.findByTicket(ctx, k)
}

// findByTicket gives a login's session an ID that is computed, so that parallel
// requests with one ticket and the same useless cookies end up in one session.
// It need not be secret: the record cannot be named without the ticket.
func (v *visit) findByTicket(ctx context.Context, k *backendKeeper) error {
	parts := []string{v.co.config.Name, v.login.owner(toSignIn)}
	home := digest(parts...)
	v.nextID = digest(append(parts, v.presented...)...)

	// In mode Follow a login's first session has an ID that the ticket alone
	// gives. So it is found again after a request that came without cookies, as
	// from another site, has put an anonymous session's cookie in its place.
	if v.followsLogin() && v.nextID != home && !slices.Contains(v.presented, backendCookie(toSignIn, home)) {
		r, err := k.load(ctx, &v.login, toSignIn, home)
		switch {
		case err != nil:
			return err
		case r == nil:
			v.nextID, v.born = home, v.nextID
			return nil
		case r.fields[bornField] == v.nextID || !slices.ContainsFunc(v.presented, isNotAnonymous):
			v.resume(k, r)
			return nil
		}
	}

	r, err := k.load(ctx, &v.login, toSignIn, v.nextID)
	switch {
	case r == nil:
	case v.timedOut(r):
		v.lapsed = r
	default:
		v.resume(k, r)
	}
	return err
}

func isNotAnonymous(cookie string) bool {
	return !strings.HasPrefix(cookie, backendCookie(toNobody, ""))
}

func (v *visit) resume(k *backendKeeper, r *record) {
	v.record, v.moving, v.nextID = r, false, ""
	k.setCookie(r, v.term(r.ends))
}
