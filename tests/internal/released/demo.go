package released

import (
	"net/url"
	"os/exec"
	"strconv"
	"testing"

	"github.com/formsauth/formsauth/tests/internal/web"
)

// A Demo is examples/demo in a process of its own, until its test ends.
type Demo struct {
	Apps []string // the origins of the portal, gin, fiber and echo

	t testing.TB
}

// StartDemo starts the released demo with a key and flags.
func StartDemo(t testing.TB, key string, flags ...string) *Demo {
	t.Helper()
	return startDemo(t, Source, key, flags)
}

// StartTodaysDemo is StartDemo for the working tree.
func StartTodaysDemo(t testing.TB, key string, flags ...string) *Demo {
	t.Helper()
	return startDemo(t, Today, key, flags)
}

func startDemo(t testing.TB, source func() (Tree, error), key string, flags []string) *Demo {
	t.Helper()
	tree, err := source()
	web.Must(t, err)
	program, err := tree.Build("examples/demo")
	web.Must(t, err)

	d, port, home := &Demo{t: t}, web.FreePorts(t, 4), t.TempDir()
	var addrs []string
	for i := range 4 {
		addrs = append(addrs, web.Loopback(port+i))
		d.Apps = append(d.Apps, "http://"+addrs[i])
	}
	cmd := exec.Command(program, append([]string{"-port", strconv.Itoa(port)}, flags...)...)
	cmd.Env = append(cmd.Environ(), "FORMSAUTH_KEY="+key, "HOME="+home, "XDG_CACHE_HOME="+home, "LocalAppData="+home)
	web.Serve(t, cmd, addrs...)
	return d
}

// SignIn signs b in at the portal, as "admin" or "user".
func (d *Demo) SignIn(b *web.Browser, name string) {
	d.t.Helper()
	b.Visit(d.Apps[0]+"/login", url.Values{"username": {name}, "password": {"demo"}}, "/", "Signed in as "+name)
}
