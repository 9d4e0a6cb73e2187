package stores

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9/logging"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
	"github.com/formsauth/formsauth/sessionstore"
	"github.com/formsauth/formsauth/tests/internal/apptest"
)

const (
	// staleness is the child processes' bound. It runs on the real clock.
	staleness = 100 * time.Millisecond
	maxLogins = 3

	placeVariable, keyVariable = "STORES_CHILD_PLACE", "STORES_CHILD_KEY"
)

// TestMain turns the test binary into an app when startProcess runs it, and into
// a member when a fleet does.
func TestMain(m *testing.M) {
	logging.Disable() // go-redis would report each failed dial
	if setup := os.Getenv(placeVariable); setup != "" {
		if err := runChild(setup, os.Getenv(keyVariable)); err != nil {
			log.Fatal(err)
		}
		return
	}
	defer closeSharedServers()
	m.Run()
}

// child returns a command for a process with a store on p. With a key it is an app.
func (p place) child(t *testing.T, key string) *exec.Cmd {
	cmd := exec.Command(must(os.Executable())(t))
	cmd.Env = append(os.Environ(), placeVariable+"="+string(must(json.Marshal(p))(t)), keyVariable+"="+key, "GORACE=atexit_sleep_ms=0")
	return cmd
}

func runChild(setup, key string) error {
	var p place
	if err := json.Unmarshal([]byte(setup), &p); err != nil {
		return err
	}
	store, conn, err := p.connect(tuning{staleness: staleness})
	if err != nil {
		return err
	}
	if key == "" {
		return serveMember(store, conn)
	}
	return serveApp(store, key)
}

// serveApp prints its address, and serves until its standard input closes.
func serveApp(store fullStore, key string) error {
	keys, err := formsauth.NewKeyRing(key)
	if err != nil {
		return err
	}
	sessions, err := sessionstore.New(sessionstore.Config{Name: "app", Backend: store})
	if err != nil {
		return err
	}
	var ahead atomic.Int64
	auth, err := formsauth.New(formsauth.Config{
		Codec: keys, Revocations: store, Sessions: sessions, Logins: store, MaxLogins: maxLogins, Logger: discard,
		Now: func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) },
	})
	if err != nil {
		return err
	}

	mux, held, release := http.NewServeMux(), make(chan struct{}), make(chan struct{})
	handle := func(path string, guarded bool, f func(*formsauth.User, *http.Request) (string, error)) {
		var h http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			text, err := f(httpauth.User(r), r)
			if err != nil {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			fmt.Fprint(w, text)
		})
		if guarded {
			h = httpauth.Require()(h)
		}
		mux.Handle(path, h)
	}
	handle("/signin/{name}", false, func(u *formsauth.User, r *http.Request) (string, error) {
		if err := u.SignIn(formsauth.Login{Name: r.PathValue("name"), Device: r.FormValue("device")}); err != nil {
			return "", err
		}
		s, _ := sessions.Session(u)
		s.Values["owner"] = u.Name()
		return "", sessions.SaveNow(u)
	})
	handle("/me", true, func(u *formsauth.User, _ *http.Request) (string, error) {
		s, err := sessions.Session(u)
		return fmt.Sprint(u.Name(), " ", s.Values["owner"]), err
	})
	handle("/signout", true, func(u *formsauth.User, _ *http.Request) (string, error) { return "", u.SignOut() })
	handle("/others", true, func(u *formsauth.User, _ *http.Request) (string, error) { return "", u.SignOutOthers() })
	handle("/everywhere", true, func(u *formsauth.User, _ *http.Request) (string, error) { return "", u.SignOutEverywhere() })
	handle("/logins", true, func(u *formsauth.User, r *http.Request) (string, error) {
		logins, err := auth.Logins(r.Context(), u.Name())
		var devices []string
		for _, login := range logins {
			if devices = append(devices, login.Device); login.Device == r.FormValue("end") {
				err = u.SignOutLogin(login.ID)
			}
		}
		return strings.Join(devices, " "), err
	})
	handle("/slow", true, func(*formsauth.User, *http.Request) (string, error) {
		held <- struct{}{}
		<-release
		return "", nil
	})
	mux.HandleFunc("/held", func(http.ResponseWriter, *http.Request) { <-held })
	mux.HandleFunc("/release", func(http.ResponseWriter, *http.Request) { release <- struct{}{} })
	mux.HandleFunc("/age", func(http.ResponseWriter, *http.Request) { ahead.Add(int64(20 * time.Minute)) })

	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println(l.Addr())
	go func() { log.Fatal(http.Serve(l, httpauth.Middleware(auth)(mux))) }()
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// startProcess starts an app in a process of its own, and returns its URL.
func startProcess(t *testing.T, p place, key string) string {
	cmd := p.child(t, key)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	in, err := cmd.StdinPipe()
	apptest.Check(t, err)
	out, err := cmd.StdoutPipe()
	apptest.Check(t, err)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		in.Close()
		if err := cmd.Wait(); err != nil {
			t.Errorf("the app: %v\n%s", err, &stderr)
		}
	})
	addr, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	return "http://" + strings.TrimSpace(addr)
}

func TestSignOutReachesAnotherProcess(t *testing.T) {
	t.Parallel()
	redis, key, w := startRedis(t), formsauth.GenerateKey(), apptest.NewWorld(t)
	one, two := startProcess(t, place{Source: redis.Addr}, key), startProcess(t, place{Source: redis.Addr}, key)
	signIn := func(name string) *apptest.Browser {
		b := w.Browser()
		b.Fetch(one + "/signin/" + name)
		apptest.Equal(t, "in the other process", b.Fetch(two+"/me").Body, name+" "+name)
		return b
	}
	// The first request after the bound must be refused: there is no second try.
	wantRefused := func(what string, copies ...*apptest.Browser) {
		time.Sleep(staleness)
		for _, b := range copies {
			apptest.Equal(t, what, b.Fetch(two+"/me").Code, http.StatusUnauthorized)
		}
	}

	laptop, phone := signIn("bob"), signIn("bob")
	laptop.Fetch(one + "/others")
	wantRefused("after SignOutOthers", phone)
	apptest.Equal(t, "the login that asked", laptop.Fetch(two+"/me").Body, "bob bob")
	signIn("bob").Fetch(one + "/everywhere")
	wantRefused("after SignOutEverywhere", laptop)

	ada := signIn("ada")
	renewed, slow := ada.Copy(), []*apptest.Browser{ada.Copy(), ada.Copy()}
	w.Browser().Fetch(two + "/age")
	apptest.Equal(t, "renewed", renewed.Fetch(two + "/me").Set[apptest.TicketCookie] != nil, true)
	replies := make(chan apptest.Reply, 2)
	for _, b := range slow {
		go func() { replies <- b.Fetch(two + "/slow") }()
		w.Browser().Fetch(two + "/held")
	}
	original := ada.Copy()
	apptest.Equal(t, "sign-out", ada.Fetch(one+"/signout").Code, http.StatusOK)
	w.Browser().Fetch(two + "/release") // within the bound, so it may still renew
	<-replies
	wantRefused("a copy", original, renewed, slow[0], slow[1])
	w.Browser().Fetch(two + "/release")
	apptest.Equal(t, "cookies of a renewal that ends after the bound", len((<-replies).Set), 0)
	apptest.Equal(t, "sessions left, which are bob's two ended ones", len(redis.client().Keys(t.Context(), "formsauth:session:*").Val()), 2)
}

func TestRedisRestartsUnderLoad(t *testing.T) {
	t.Parallel()
	redis, key, w := startRedis(t, "appendonly yes", "appendfsync always"), formsauth.GenerateKey(), apptest.NewWorld(t)
	apps := []string{startProcess(t, place{Source: redis.Addr}, key), startProcess(t, place{Source: redis.Addr}, key)}

	type client struct {
		browser *apptest.Browser
		url     string
		want    apptest.Reply
		last    atomic.Int64 // the latest status
	}
	var clients []*client
	for i := range 8 {
		name := fmt.Sprint("user", i)
		c := &client{browser: w.Browser(), url: apps[i%2] + "/me", want: apptest.Reply{Code: http.StatusOK, Body: name + " " + name}}
		c.browser.Fetch(apps[0] + "/signin/" + name)
		if i >= 4 {
			c.browser.Copy().Fetch(apps[0] + []string{"/signout", "/everywhere"}[i/2%2])
			c.want = apptest.Reply{Code: http.StatusUnauthorized}
		}
		clients = append(clients, c)
	}

	var stop atomic.Bool
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop.Store(true)
	for _, c := range clients {
		wg.Go(func() {
			for ; !stop.Load(); time.Sleep(2 * time.Millisecond) {
				got := c.browser.Fetch(c.url)
				right := got.Code == c.want.Code && (got.Code != http.StatusOK || got.Body == c.want.Body)
				if !right && got.Code != http.StatusServiceUnavailable || got.Set[apptest.TicketCookie] != nil {
					t.Errorf("got %+v, want %+v or 503", got, c.want)
					return
				}
				c.last.Store(int64(got.Code))
			}
		})
	}
	allSee := func(what string, down bool) {
		for _, c := range clients {
			c.last.Store(0)
			eventually(t, what, func() bool {
				last := c.last.Load()
				return t.Failed() || last != 0 && (last == http.StatusServiceUnavailable) == down
			})
		}
	}
	allSee("service", false)
	redis.Kill()
	allSee("503", true)
	if err := redis.Start(); err != nil {
		t.Fatal(err)
	}
	allSee("service to resume", false)
}
