package interop_test

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apps"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newKeys(t *testing.T) *formsauth.KeyRing {
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey())
	must(t, err)
	return keys
}

func newAuth(t *testing.T, config formsauth.Config) *formsauth.Auth {
	t.Helper()
	config.Logger = slog.New(slog.DiscardHandler)
	auth, err := formsauth.New(config)
	must(t, err)
	return auth
}

// A client sends targets exactly as they are spelled, to one app.
type client struct {
	addr string
	conn net.Conn
	in   *bufio.Reader
}

func start(t *testing.T, f apps.Framework, app apps.App) *client {
	t.Helper()
	addr, stop, err := f.Start(app)
	must(t, err)
	c := &client{addr: addr}
	t.Cleanup(func() { c.hangUp(); stop() })
	return c
}

func (c *client) hangUp() {
	if c.conn != nil {
		_ = c.conn.Close()
		c.conn = nil
	}
}

type reply struct {
	status  int
	body    string
	cookies []*http.Cookie
}

func (c *client) get(t *testing.T, target string, cookies ...*http.Cookie) reply {
	t.Helper()
	r, err := c.try(target, cookies...)
	if err != nil {
		t.Fatalf("GET %s: %v", target, err)
	}
	return r
}

func (c *client) try(target string, cookies ...*http.Cookie) (r reply, err error) {
	if c.conn == nil {
		if c.conn, err = net.Dial("tcp", c.addr); err != nil {
			return r, err
		}
		c.in = bufio.NewReader(c.conn)
	}
	request := fmt.Sprintf("GET %s HTTP/1.1\r\nHost: %s\r\n", target, c.addr)
	for _, cookie := range cookies {
		request += "Cookie: " + cookie.Name + "=" + cookie.Value + "\r\n"
	}
	_ = c.conn.SetDeadline(time.Now().Add(time.Minute)) // a closed connection fails the write too
	if _, err := io.WriteString(c.conn, request+"\r\n"); err != nil {
		return r, err
	}
	response, err := http.ReadResponse(c.in, nil)
	if err != nil {
		return r, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.Close {
		c.hangUp()
	}
	return reply{response.StatusCode, string(body), response.Cookies()}, err
}

// serving makes a framework of a handler that is already built.
func serving(handler http.Handler) apps.Framework {
	return apps.Framework{Name: "handler", Build: func(apps.App) apps.Server { return &http.Server{Handler: handler} }}
}

// dueLogin also returns the cookie of ada, whose ticket is due for renewal.
func dueLogin(t *testing.T) (*formsauth.Auth, *http.Cookie) {
	keys, issued := newKeys(t), time.Now().Add(-20*time.Minute)
	value, err := keys.Seal("formsauth", formsauth.Ticket{
		Name: "ada", ID: formsauth.SignInID{1},
		SignedIn: issued, Issued: issued, Expires: issued.Add(30 * time.Minute), Deadline: issued.Add(24 * time.Hour),
	})
	must(t, err)
	return newAuth(t, formsauth.Config{Codec: keys}), &http.Cookie{Name: "__Host-formsauth", Value: value}
}
