package release

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// signIn starts a consumer's program, and signs in to it and out again.
func signIn(t *testing.T, program string, env ...string) {
	addr := freeAddr(t)
	cmd := exec.Command(program, "-addr", addr)
	cmd.Env = append(append(os.Environ(), "FORMSAUTH_KEY="), env...)
	serve(t, cmd, addr)

	jar, err := cookiejar.New(nil)
	check(t, err)
	client, app := &http.Client{Jar: jar, Timeout: time.Minute}, "http://"+addr
	// visit posts the form, if there is one, and follows redirects.
	visit := func(path string, form url.Values, endsAt, want string) {
		t.Helper()
		method := http.MethodGet
		if form != nil {
			method = http.MethodPost
		}
		r, err := http.NewRequestWithContext(t.Context(), method, app+path, strings.NewReader(form.Encode()))
		check(t, err)
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response, err := client.Do(r)
		check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		check(t, err)
		if at := response.Request.URL.Path; response.StatusCode != http.StatusOK || at != endsAt || !bytes.Contains(body, []byte(want)) {
			t.Fatalf("%s %s ended at %s with %d, want %q at %s:\n%s", method, path, at, response.StatusCode, want, endsAt, body)
		}
	}
	visit("/", nil, "/login", "Sign in")
	visit("/login", url.Values{"username": {"admin"}, "password": {"demo"}}, "/", "Signed in as admin")
	visit("/formsauth.js", nil, "/formsauth.js", "Stay signed in")

	home, err := url.Parse(app)
	check(t, err)
	kept := jar.Cookies(home)
	visit("/_auth/signout", url.Values{}, "/login", "Sign in")
	jar.SetCookies(home, kept)
	visit("/", nil, "/login", "Sign in")
}

func startRedis(t *testing.T) (addr string) {
	addr = freeAddr(t)
	ip, port, _ := strings.Cut(addr, ":")
	serve(t, exec.Command("redis-server", "--bind", ip, "--port", port, "--save", "", "--dir", t.TempDir()), addr)
	return addr
}

// freeAddr picks from below the ports that systems hand out by themselves.
func freeAddr(t *testing.T) string {
	for range 100 {
		if l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000))); err == nil {
			l.Close()
			return l.Addr().String()
		}
	}
	t.Fatal("found no free port")
	return ""
}

// serve runs cmd until the test ends, and waits for it to listen.
func serve(t *testing.T, cmd *exec.Cmd, addr string) {
	var output bytes.Buffer
	cmd.Stdout, cmd.Stderr = &output, &output
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		if err := cmd.Wait(); t.Failed() {
			t.Logf("%v (%v) printed:\n%s", cmd, err, &output)
		}
	})
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		c, err := net.Dial("tcp", addr)
		if err == nil {
			c.Close()
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
