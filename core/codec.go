package formsauth

import (
	"errors"
	"fmt"
	"slices"

	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/native"
)

// A Codec is for writers of ticket formats: it turns tickets into cookie values and
// back, from many goroutines. Apps use a [KeyRing], or a codec of package aspnet.
type Codec interface {
	// Seal encrypts and authenticates t. It fails rather than drop a field,
	// except for those that Limited gives up.
	Seal(realm string, t Ticket) (string, error)

	// Open returns the ticket in an authentic value, expired or not. The
	// ticket shares no memory with value. The error is logged, so it must not
	// quote value.
	//
	// A codec that is not limited may return a ticket with an ID and a sign-in
	// time but no deadline. That marks one read from an older format: it is
	// given a deadline and sealed again.
	Open(realm, value string) (Ticket, error)

	// Limited reports that the format has no place for the realm, nor for a
	// ticket's ID, SignedIn and Deadline.
	Limited() bool
}

// An opened is a ticket fresh from its cookie.
type opened struct {
	Ticket                  // with no Roles if packed has them
	packed   native.Payload // empty unless the codec is a KeyRing
	migrated bool           // it was in an older format
}

func (o *opened) whole() *Ticket {
	t := o.Ticket
	if o.packed != "" {
		t = unpack(o.packed)
	}
	return &t
}

func (a *Auth) open(value string, o *opened) (err error) {
	switch {
	case len(value) > cookie.Largest:
		return native.ErrTooLarge
	case a.native != nil:
		o.packed, err = openNative(a.native, value, &o.Ticket)
		return err
	}
	if o.Ticket, err = a.codec.Open(a.realm, value); err != nil {
		return err
	}
	if o.Name == "" {
		return errors.New("malformed ticket: it has no name")
	}
	if o.migrated = !a.limited && o.Deadline.IsZero(); o.migrated {
		o.setTerm(a.renewal.WithDeadline(o.term()))
	}
	return nil
}

// seal returns t's cookie value, if that and the name fit in limit bytes.
func (a *Auth) seal(realm string, t Ticket, limit int) (string, error) {
	value, err := a.codec.Seal(realm, t)
	if err != nil {
		return "", err
	}
	if size := len(a.cookies.Ticket) + len(value); size > limit {
		return "", fmt.Errorf("%w (%d bytes, above the limit of %d): store less in UserData and Roles, or raise Config.MaxCookieSize", ErrTooLarge, size, limit)
	}
	return value, nil
}

// sealChecked seals t and opens it again. The result is what the next request
// will see, and shares no memory with the app's strings, which fiber reuses.
func (a *Auth) sealChecked(t Ticket) (string, *Ticket, error) {
	if slices.Contains(t.Roles, "") {
		return "", nil, errors.New("formsauth: one of the roles is empty")
	}
	value, err := a.seal(a.realm, t, a.maxCookieSize)
	if err != nil {
		return "", nil, err
	}
	var sealed opened
	if err := a.open(value, &sealed); err != nil {
		return "", nil, fmt.Errorf("formsauth: the codec cannot open its own ticket: %w", err)
	}
	return value, sealed.whole(), nil
}
