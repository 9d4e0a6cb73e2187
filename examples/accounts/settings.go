package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// settings are what the command line and the environment say.
type settings struct {
	addr, metricsAddr string
	database          string
	key               string // in development it may be empty
	production        bool
	timeout, recent   time.Duration
	makeAdmin         string
}

func parseSettings(args []string, key string) (settings, error) {
	s := settings{key: key}
	flags := flag.NewFlagSet("accounts", flag.ContinueOnError)
	flags.StringVar(&s.addr, "addr", "localhost:8080", "the address to listen on")
	flags.StringVar(&s.metricsAddr, "metrics-addr", "localhost:2112", "the address that serves /metrics to Prometheus")
	flags.StringVar(&s.database, "db", "", "the SQLite `file` (default formsauth/accounts.db in your cache folder)")
	flags.BoolVar(&s.production, "production", false, "serve behind HTTPS, with Secure cookies; needs FORMSAUTH_KEY and -db")
	flags.DurationVar(&s.timeout, "timeout", 30*time.Minute, "the ticket's lifetime")
	flags.DurationVar(&s.recent, "recent", 5*time.Minute, "how long after a check of the credentials the sensitive pages stay open")
	flags.StringVar(&s.makeAdmin, "make-admin", "", "make the account with this user `name` an administrator, and exit")
	switch err := flags.Parse(args); {
	case err != nil:
		return s, err
	case flags.NArg() > 0:
		return s, fmt.Errorf("unexpected argument %q: see -help", flags.Arg(0))
	case s.addr == "" || s.metricsAddr == "":
		return s, errors.New("-addr and -metrics-addr each need a host and port, such as localhost:8080")
	case s.recent < time.Second:
		return s, errors.New("-recent must be at least 1s")
	case s.production && s.key == "":
		return s, errors.New("-production needs FORMSAUTH_KEY: make one with: openssl rand -base64 32")
	case s.production && s.database == "":
		return s, errors.New("-production needs -db, since the default is in a cache folder")
	case s.database == "":
		cache, err := os.UserCacheDir()
		if err != nil {
			return s, fmt.Errorf("name a file with -db: %w", err)
		}
		s.database = filepath.Join(cache, "formsauth", "accounts.db")
	}
	return s, nil
}
