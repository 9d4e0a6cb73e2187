package formsauth

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/formsauth/formsauth/core/internal/access"
	"github.com/formsauth/formsauth/core/internal/expiring"
	"github.com/formsauth/formsauth/core/internal/native"
)

// An Auth is a checked [Config], ready for an adapter's Middleware. It does not
// change, and is safe for parallel use.
type Auth struct {
	codec   Codec
	native  *native.Realm // the fast way to open, if codec is a KeyRing
	limited bool
	realm   string

	lifetimes   lifetimes
	cookies     cookies
	site        site
	policy      *access.Policy // nil if there are no rules
	anyCase     bool           // the rules are all ASP.NET's, which ignore letter case
	revocations Revocations
	accounts    *accounts // nil if there is no hook
	sessions    Sessions
	log         *logger
	now         func() time.Time
}

// New checks c and fills in its defaults. An error names the field and the mend.
func New(c Config) (*Auth, error) {
	a := new(Auth)
	// Each step fills in defaults that later ones read.
	for _, step := range []func(*Config) error{
		a.setCookies, a.setCodec, a.setLifetimes, a.setSite, a.setRules, a.setStores,
	} {
		if err := step(&c); err != nil {
			return nil, fmt.Errorf("formsauth: %w", err)
		}
	}
	return a, nil
}

func (a *Auth) setCodec(c *Config) error {
	ring, isRing := c.Codec.(*KeyRing)
	if c.Codec == nil || isNilPointer(c.Codec) || isRing && ring.realm == nil {
		return errors.New("Config.Codec is missing: give it the result of formsauth.NewKeyRing")
	}
	a.codec, a.limited = c.Codec, c.Codec.Limited()
	if a.limited && c.Realm != "" {
		return errors.New("Config.Realm cannot be honoured, since this codec's tickets have no realm: remove it, and keep logins apart by their keys")
	}
	c.Realm = cmp.Or(c.Realm, strings.TrimPrefix(strings.TrimPrefix(c.CookieName, hostPrefix), securePrefix))
	a.realm = c.Realm
	if isRing {
		a.native = ring.realm(a.realm)
	}
	return nil
}

func (a *Auth) setStores(c *Config) error {
	switch {
	case isNilPointer(c.Revocations):
		return errors.New("Config.Revocations is a nil pointer: check its constructor's error")
	case isNilPointer(c.Sessions):
		return errors.New("Config.Sessions is a nil pointer: check its constructor's error")
	case c.Sessions != nil && reflect.TypeOf(c.Sessions).Kind() != reflect.Pointer:
		return errors.New("Config.Sessions must be a pointer")
	case c.CheckInterval < 0:
		return fmt.Errorf("Config.CheckInterval is %v: give a positive duration, or none", c.CheckInterval)
	case c.CheckInterval != 0 && c.CheckAccount == nil:
		return errors.New("Config.CheckInterval has no effect without Config.CheckAccount: set both or neither")
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Revocations == nil {
		c.Revocations = NewMemoryRevocations()
	}
	if c.CheckAccount != nil {
		c.CheckInterval = cmp.Or(c.CheckInterval, 5*time.Minute)
		a.accounts = &accounts{c.CheckAccount, c.CheckInterval, expiring.New[accountKey, *account]()}
	}
	a.now, a.revocations, a.sessions, a.log = c.Now, c.Revocations, c.Sessions, &logger{to: c.Logger}
	if c.Sessions != nil {
		if err := c.Sessions.Configure(*c); err != nil {
			return fmt.Errorf("Config.Sessions: %w", err)
		}
	}
	return nil
}

func isNilPointer(v any) bool {
	value := reflect.ValueOf(v)
	return value.Kind() == reflect.Pointer && value.IsNil()
}
