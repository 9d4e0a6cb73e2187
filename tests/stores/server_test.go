package stores

import (
	"crypto/rand"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/formsauth/formsauth/sessionstore/redisstore"
	"github.com/formsauth/formsauth/tests/internal/servers"
)

// patience bounds each wait for another process. No passing test uses it up.
const patience = time.Minute

// A server is a redis-server of the test's own.
type server struct {
	*servers.Process
	t testing.TB
}

// startRedis starts a server with the given lines of configuration.
func startRedis(t testing.TB, config ...string) *server {
	t.Helper()
	p, err := servers.StartRedis(config...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return &server{p, t}
}

func (s *server) client() *redis.Client {
	c := redis.NewClient(&redis.Options{Addr: s.Addr})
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
