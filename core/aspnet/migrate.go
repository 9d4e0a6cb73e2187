package aspnet

import (
	"crypto/hmac"
	"crypto/sha256"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
)

// Migrate returns a codec for the final cut-over: it reads old's tickets as
// well as native ones, and writes only native ones, so that nobody is signed
// out. ASP.NET cannot read what it writes. Keep Config.CookieName as it was,
// and change to keys alone once the last old ticket has expired.
//
// An old ticket gets a sign-in ID that depends only on its content, so parallel
// requests and other servers agree on it, and signing out ends the old cookie
// too. Its issue time counts as the sign-in time.
//
// It panics if either argument is nil.
func Migrate(old *Codec, keys *formsauth.KeyRing) formsauth.Codec {
	if old == nil || keys == nil {
		panic("aspnet: Migrate needs both the old codec and a key ring")
	}
	// The ID's key comes from the old codec, since the ring's keys may rotate
	// while old tickets are still about.
	kdf := hmac.New(sha256.New, []byte("formsauth aspnet sign-in ID v1"))
	kdf.Write(old.settings.validationKey)
	return &migration{old, keys, kdf.Sum(nil)}
}

type migration struct {
	old   *Codec
	keys  *formsauth.KeyRing
	idKey []byte
}

func (m *migration) Limited() bool { return false }

func (m *migration) String() string { return "migration from " + m.old.String() }

func (m *migration) Seal(realm string, t formsauth.Ticket) (string, error) {
	return m.keys.Seal(realm, t)
}

func (m *migration) Open(realm, value string) (formsauth.Ticket, error) {
	t, err := m.keys.Open(realm, value)
	if err == nil || strings.ContainsFunc(value, notHex) {
		return t, err
	}
	if t, err = m.old.Open(realm, value); err != nil {
		return formsauth.Ticket{}, err
	}
	content, err := serialize(&t)
	if err != nil {
		return formsauth.Ticket{}, err
	}
	mac := hmac.New(sha256.New, m.idKey)
	mac.Write(content)
	copy(t.ID[:], mac.Sum(nil))
	t.SignedIn = t.Issued
	return t, nil
}
