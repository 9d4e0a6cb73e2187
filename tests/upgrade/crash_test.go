package upgrade

import (
	"net/url"
	"path/filepath"
	"testing"

	"github.com/formsauth/formsauth/tests/internal/released"
	"github.com/formsauth/formsauth/tests/internal/servers"
	"github.com/formsauth/formsauth/tests/internal/web"
)

func TestAKilledDemoKeepsSignOutsAndCounters(t *testing.T) {
	postgres, err := servers.StartPostgreSQL()
	web.Must(t, err)
	t.Cleanup(postgres.Close)
	database, err := postgres.NewDatabase()
	web.Must(t, err)

	for name, flags := range map[string][]string{
		"by default":  nil,
		"in mode end": {"-session", "end"},
		"a file":      {"-db", filepath.Join(t.TempDir(), "other.db")},
		"PostgreSQL":  {"-db", database},
	} {
		t.Run(name, func(t *testing.T) {
			d := released.StartTodaysDemo(t, "", append(flags, "-timeout", "1h")...)
			stays, leaves, laptop, phone := web.NewBrowser(t), web.NewBrowser(t), web.NewBrowser(t), web.NewBrowser(t)
			for b, name := range map[*web.Browser]string{stays: "admin", leaves: "admin", laptop: "user", phone: "user"} {
				d.SignIn(b, name)
				count(b, d, 1)
			}
			signedOut := leaves.Copy(d.Apps[0])
			leaves.Visit(d.Apps[1]+"/_auth/signout", url.Values{}, "/login", "Sign in")
			laptop.Visit(d.Apps[3]+"/signout-everywhere", url.Values{}, "/login", "Sign in")
			count(stays, d, 2)

			d.Crash()
			count(stays, d, 3)
			for _, b := range []*web.Browser{signedOut, phone} {
				b.Visit(d.Apps[2]+"/", nil, "/login", "Sign in")
			}
		})
	}
}
