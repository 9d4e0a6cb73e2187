package web

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// A Conn sends targets to one server exactly as they are spelled, which
// net/http's client does not. It connects when it needs to.
type Conn struct {
	Addr string

	conn net.Conn
	in   *bufio.Reader
}

// Get asks for target with the cookies.
func (c *Conn) Get(target string, cookies ...*http.Cookie) (r Reply, err error) {
	if c.conn == nil {
		if c.conn, err = net.Dial("tcp", c.Addr); err != nil {
			return r, err
		}
		c.in = bufio.NewReader(c.conn)
	}
	request := fmt.Sprintf("GET %s HTTP/1.1\r\nHost: %s\r\n", target, c.Addr)
	for _, cookie := range cookies {
		request += "Cookie: " + cookie.Name + "=" + cookie.Value + "\r\n"
	}
	_ = c.conn.SetDeadline(time.Now().Add(time.Minute)) // a closed connection fails the write too
	if _, err := io.WriteString(c.conn, request+"\r\n"); err != nil {
		return r, err
	}
	response, err := http.ReadResponse(c.in, nil)
	if err == nil && response.Close {
		defer c.HangUp()
	}
	return Read(response, err)
}

// HangUp closes the connection, if there is one.
func (c *Conn) HangUp() {
	if c.conn != nil {
		_ = c.conn.Close()
		c.conn = nil
	}
}
