package formsauth

import (
	"context"
	"fmt"
	"time"

	"github.com/formsauth/formsauth/core/internal/access"
	"github.com/formsauth/formsauth/core/internal/accounts"
	"github.com/formsauth/formsauth/core/internal/cookie"
	"github.com/formsauth/formsauth/core/internal/logbook"
	"github.com/formsauth/formsauth/core/internal/loginlist"
	"github.com/formsauth/formsauth/core/internal/native"
	"github.com/formsauth/formsauth/core/internal/renewal"
	"github.com/formsauth/formsauth/core/internal/site"
)

// An Auth is a checked [Config], ready for an adapter's Middleware. It does not
// change, and is safe for parallel use.
type Auth struct {
	codec   Codec
	native  *native.Realm // the fast way to open, if codec is a KeyRing
	limited bool
	realm   string

	renewal         renewal.Policy
	cookies         cookie.Settings
	maxCookieSize   int
	site            site.Site
	policy          *access.Policy // nil if there are no rules
	readings        site.Readings
	strictLoginPage bool
	anyCase         bool // the rules are all ASP.NET's, which ignore letter case

	revocations  Revocations
	checkAccount func(context.Context, Ticket) ([]string, error)
	accounts     *accounts.Cache // nil if there is no checkAccount
	sessions     Sessions
	list         *loginlist.List[SignInID] // nil if none is kept
	onRefusal    func(context.Context, Refusal, *Reply)
	onEvent      func(context.Context, Event)
	log          logbook.Log
	now          func() time.Time
}

// New checks c and fills in its defaults. An error names the field and the fix.
func New(c Config) (*Auth, error) {
	a, hadRevocations := new(Auth), c.Revocations != nil
	if err := a.configure(&c); err != nil {
		return nil, fmt.Errorf("formsauth: %w", err)
	}
	a.warnAtStart(&c, hadRevocations)
	return a, nil
}
