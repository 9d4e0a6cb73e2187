package stores

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/redisstore"
)

// patience bounds each wait for another process. No passing test uses it up.
const patience = time.Minute

// A server is a redis-server of the test's own.
type server struct {
	t    testing.TB
	addr string
	args []string
	cmd  *exec.Cmd
}

func freePort(t testing.TB) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	_, port, _ := net.SplitHostPort(l.Addr().String())
	return port
}

// startRedis starts a server with the given lines of configuration.
func startRedis(t testing.TB, config ...string) *server {
	t.Helper()
	if _, err := exec.LookPath("redis-server"); err != nil {
		t.Fatal("these tests need redis-server on PATH: install it with `apt-get install redis-server` or `brew install redis`")
	}
	s := &server{t: t}
	t.Cleanup(s.kill)
	var err error
	for range 5 { // another process may take the port first
		dir, port := t.TempDir(), freePort(t)
		file := filepath.Join(dir, "redis.conf")
		s.addr, s.args = "127.0.0.1:"+port, []string{file}
		lines := []string{"bind 127.0.0.1", "port " + port, fmt.Sprintf("dir %q", dir)}
		for _, line := range config {
			if line == "--sentinel" {
				s.args = append(s.args, line)
			} else {
				lines = append(lines, strings.ReplaceAll(line, "$FREEPORT", freePort(t)))
			}
		}
		if err = os.WriteFile(file, []byte(strings.Join(lines, "\n")), 0o600); err == nil {
			err = s.start()
		}
		if err == nil {
			t.Cleanup(s.kill) // before its folder goes
			return s
		}
	}
	t.Fatal(err)
	return nil
}

// start returns once the server itself says that it is listening, so that no
// client reaches whatever else may have taken its port.
func (s *server) start() error {
	s.cmd = exec.Command("redis-server", s.args...)
	out, err := s.cmd.StdoutPipe()
	if err == nil {
		err = s.cmd.Start()
	}
	if err != nil {
		return err
	}
	ready := make(chan error, 2)
	go func() {
		var log strings.Builder
		for lines := bufio.NewScanner(out); lines.Scan(); {
			log.WriteString(lines.Text() + "\n")
			if strings.Contains(lines.Text(), "Ready to accept connections") || strings.Contains(lines.Text(), "+monitor") {
				ready <- nil
			}
		}
		ready <- fmt.Errorf("redis-server ended:\n%s", &log)
	}()
	select {
	case err = <-ready:
	case <-time.After(patience):
		err = fmt.Errorf("redis-server did not start in %v", patience)
	}
	if err != nil {
		s.kill()
	}
	return err
}

func (s *server) kill() {
	if s.cmd != nil && s.cmd.Process != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait()
	}
	s.cmd = nil
}

func (s *server) client() *redis.Client {
	c := redis.NewClient(&redis.Options{Addr: s.addr})
	s.t.Cleanup(func() { c.Close() })
	return c
}

// newStore fills in a prefix of its own and a timeout that a busy machine meets.
func newStore(t testing.TB, c redisstore.Config) *redisstore.Store {
	t.Helper()
	if c.Prefix == "" {
		c.Prefix = rand.Text() + ":"
	}
	if c.Timeout == 0 {
		c.Timeout = patience
	}
	s, err := redisstore.New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
