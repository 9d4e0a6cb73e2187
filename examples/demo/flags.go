package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"time"

	"github.com/formsauth/formsauth/sessionstore"
)

const (
	lastPort       = 65535 - 3 // the portal's, with three apps above it
	longestTimeout = 400 * 24 * time.Hour
)

// options holds the flags.
type options struct {
	port           int
	timeout, warn  time.Duration
	mode           sessionstore.Mode
	sessionTimeout time.Duration
	db, redis      string
	webConfig      string

	given map[string]bool // the flags on the command line, by name
}

func parseFlags(args []string, out io.Writer) (options, error) {
	o := options{given: map[string]bool{}}
	flags := flag.NewFlagSet("demo", flag.ContinueOnError)
	flags.IntVar(&o.port, "port", 8080, "the portal's `port`; gin, fiber and echo take the next three")
	flags.DurationVar(&o.timeout, "timeout", 90*time.Second, "the ticket's lifetime; -webconfig changes the default to the site's")
	flags.DurationVar(&o.warn, "warn", 30*time.Second, "how long before the end to warn, up to half the lifetime; 0 turns the warning off")
	flags.StringVar((*string)(&o.mode), "session", "follow", "the session's `mode`: follow, end or independent")
	flags.DurationVar(&o.sessionTimeout, "session-timeout", 20*time.Minute, "the session's own timeout; in mode end the default is at most half of -timeout")
	flags.StringVar(&o.db, "db", "", "keep sessions and revocations in this SQLite `file`, or at this postgres:// URL; the default is a file in your cache folder")
	flags.StringVar(&o.redis, "redis", "", "keep sessions and revocations on the Redis at this `URL`, such as redis://localhost:6379")
	flags.StringVar(&o.webConfig, "webconfig", "", "share the login of the ASP.NET site whose Web.config is this `file`")

	flags.SetOutput(io.Discard) // main prints the error
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(out)
		flags.Usage()
		fmt.Fprintln(out, "FORMSAUTH_KEY overrides the key that is kept in your cache folder.")
		return o, err
	case err != nil:
		return o, fmt.Errorf("%w: -help lists the flags, and a duration needs a unit, as in 90s", err)
	case flags.NArg() > 0:
		return o, fmt.Errorf("%q is not a flag: -help lists them", flags.Arg(0))
	}
	flags.Visit(func(f *flag.Flag) { o.given[f.Name] = true })
	return o, o.check()
}

func (o options) check() error {
	switch {
	case o.port < 1 || o.port > lastPort:
		return fmt.Errorf("-port is %d: give 1 to %d, since the demo takes four ports in a row", o.port, lastPort)
	case o.timeout < time.Second || o.timeout > longestTimeout:
		return fmt.Errorf("-timeout is %v: give from a second to 400 days, as in 90s", o.timeout)
	case o.warn < 0:
		return fmt.Errorf("-warn is %v: give a time such as 30s, or 0 for no warning", o.warn)
	case o.mode != sessionstore.Follow && o.mode != sessionstore.End && o.mode != sessionstore.Independent:
		return fmt.Errorf("-session is %q: give follow, end or independent", o.mode)
	case o.sessionTimeout < time.Millisecond || o.sessionTimeout > longestTimeout:
		return fmt.Errorf("-session-timeout is %v: give from a millisecond to 400 days, as in 45s", o.sessionTimeout)
	case o.db != "" && o.redis != "":
		return errors.New("-db and -redis both name a store: give one of them")
	}
	return nil
}
