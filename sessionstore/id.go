package sessionstore

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"time"
)

// This file decides every session's ID.

const idLength = 43

func randomID() string {
	var b [32]byte
	_, _ = rand.Read(b[:]) // never fails
	return base64.RawURLEncoding.EncodeToString(b[:])
}

// A destination describes the record that a session is yet to be stored in. The
// zero one means that its record stays where it is, or that it gets a random ID
// if it has none.
type destination struct {
	id   string
	born string    // its bornField
	ends time.Time // zero, unless it takes over a fixed timeout
}

// newID is the ID to store the session under.
func (d destination) newID() string {
	if d.id == "" {
		return randomID()
	}
	return d.id
}

// chooseID decides where the session goes when the request has none of its own:
// it has none at all, or one that it is adopting.
//
// A sign-in's session gets an ID that is computed, so that parallel requests
// with one ticket and the same useless cookies end up in one session. It need
// not be secret: the record cannot be named without the ticket.
func (v *visit) chooseID(ctx context.Context) error {
	s := v.session
	s.next = destination{}
	if v.who.binding() == toSignIn {
		if v.switched { // the sign-in is new, so nothing can be stored for it yet
			s.next.id = v.computedID()
			return nil
		}
		if err := v.searchByTicket(ctx); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	if s.record != nil {
		s.next.id = randomID()
	}
	return nil
}

func (v *visit) computedID(cookies ...string) string {
	return digest(append([]string{v.co.config.Name, v.who.owner(toSignIn)}, cookies...)...)
}

// searchByTicket resumes the session that is at the computed ID, or else makes
// that ID the destination.
func (v *visit) searchByTicket(ctx context.Context) error {
	s, first, id := v.session, v.computedID(), v.computedID(v.presented...)

	// In mode Follow a login's first session has an ID that the ticket alone
	// gives. So it is found again after a request that came without cookies, as
	// from another site, has put an anonymous session's cookie in its place.
	if v.followsLogin() && id != first && !slices.Contains(v.presented, backendCookie(toSignIn, first)) {
		switch r, err := v.co.keeper.findByID(ctx, &v.visitor, first); {
		case unlessMiss(err) != nil:
			return err
		case err != nil:
			s.next = destination{id: first, born: id}
			return nil
		case r.fields[bornField] == id || !slices.ContainsFunc(v.presented, isNotAnonymous):
			v.resume(r)
			return nil
		}
	}

	switch r, err := v.co.keeper.findByID(ctx, &v.visitor, id); {
	case unlessMiss(err) != nil:
		return err
	case err != nil:
		s.next.id = id
	case v.timedOut(r):
		s.next.id, s.lapsed = id, r
	default:
		v.resume(r)
	}
	return nil
}

func isNotAnonymous(cookie string) bool {
	return !strings.HasPrefix(cookie, backendCookie(toNobody, ""))
}

func (v *visit) resume(r *record) {
	v.session.record = r
	v.co.keeper.resume(&v.visitor, r, v.term(r.ends))
}
