package sessionstore

import (
	"context"
	"errors"
	"time"
)

// A keeper is one kind of store: a Backend, or a gorilla store. All that differs
// between the two is behind this interface.
//
// A search has three ways to find nothing. A miss says that the cookie is
// garbled, or that its session has gone; a new session may then take its place.
// Any other error says that the session cannot be read, and nothing may.
type keeper interface {
	// expect is told at start-up how long sessions must be kept.
	expect(s *site, keep time.Duration)

	// keepHeader copies what the keeper will need of a request's Cookie header.
	keepHeader(lines []string) []string

	// step is how far a sliding timeout may lag behind the last activity.
	step(timeout time.Duration) time.Duration

	// find returns the record that a session cookie's value leads to, if the
	// visitor may read it.
	find(ctx context.Context, by *visitor, cookie string) (*record, error)

	// findByID returns the record that the visitor's sign-in has under an ID, or
	// errors.ErrUnsupported.
	findByID(ctx context.Context, by *visitor, id string) (*record, error)

	// resume sets the cookie of a record that findByID returned.
	resume(by *visitor, r *record, t term)

	// create stores r, and sets the cookie. It reports false if a record of that
	// ID was there first, and leaves that one as it is.
	create(ctx context.Context, by *visitor, r *record, t term) (bool, error)

	// update reports false if the record has gone, and does not bring it back.
	update(ctx context.Context, by *visitor, r *record, c changes, t term) (bool, error)

	// destroy deletes r and leaves the cookie alone.
	destroy(ctx context.Context, by *visitor, r *record) error

	// handOver leaves a copy of r, which a sign-in has just moved, for a repeat of
	// that sign-in to takeOver: on a double click, browsers drop the first answer.
	// What the sign-in's changes remove is left out.
	handOver(ctx context.Context, by *visitor, r *record, c changes) error
	takeOver(ctx context.Context, by *visitor, cookie string) (*record, error)

	// limitInSession reports whether the limit of mode End is the end of the
	// session's own record, which must then exist as long as the login can.
	limitInSession() bool

	// loadLimit returns the zero limit on a first visit.
	loadLimit(v *visit) (limit, error)

	// saveLimit stores next in the place of old, and notes where. If a parallel
	// request has started the limit first, it does so only if slide is set.
	saveLimit(ctx context.Context, by *visitor, next *limit, old limit, slide bool) error

	// probe makes a write that changes nothing, to learn whether l could be moved.
	probe(ctx context.Context, by *visitor, l limit) error
}

// A term says how long a write must be kept.
type term struct {
	store  time.Duration
	cookie time.Duration // zero means until the browser closes
}

// A miss is the reason why there is no session.
type miss string

const (
	garbled  miss = "garbled, too old, or of an unknown key"
	gone     miss = "gone, or never this login's"
	foreign  miss = "not this login's"
	timedOut miss = "timed out"
)

func (m miss) Error() string { return string(m) }

// unlessMiss returns err if it says that a session cannot be read.
func unlessMiss(err error) error {
	if _, ok := err.(miss); ok { //nolint:errorlint // a miss is never wrapped
		return nil
	}
	return err
}

// errDamaged is for a session that a working store holds, but cannot decode.
var errDamaged = errors.New("the stored session is damaged or of a newer format, and is left alone until the next sign-in or sign-out")
