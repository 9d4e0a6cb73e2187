//go:build !worker

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/alexedwards/scs/v2"

	formsauth "github.com/formsauth/formsauth/core"
)

// A crowd is many users, who have each signed in with every contender.
type crowd struct {
	logins  []formsauth.Login
	key     string
	tickets []string // each user's Cookie header
}

func newCrowd(users int) *crowd {
	c := &crowd{key: formsauth.GenerateKey()}
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(users) {
		login := who
		login.Name = fmt.Sprintf("user%08d@example", i)
		c.logins = append(c.logins, login)
	}
	auth := c.auth(nil)
	c.tickets = c.cookies(func(login formsauth.Login) []string {
		return cookiesAfter(auth, func(u *formsauth.User) { check(u.SignIn(login)) })
	})
	return c
}

func (c *crowd) auth(list formsauth.Revocations) *formsauth.Auth {
	return newAuth(formsauth.Config{Timeout: 24 * time.Hour, Revocations: list}, c.key)
}

func (c *crowd) cookies(signIn func(formsauth.Login) []string) (headers []string) {
	for _, login := range c.logins {
		headers = append(headers, cookieHeader(signIn(login)...))
	}
	return headers
}

// visit returns a sampler whose every request is the next user's. Unless the app
// is bare, its handler must see that user.
func (c *crowd) visit(cookies []string, isBare bool, newApp func(*sink) http.Handler) sampler {
	saw, w, next := new(sink), &discard{make(http.Header)}, 0
	app, r := newApp(saw), must(http.ReadRequest(rawRequest("")))
	return func(n int) time.Duration {
		start := time.Now()
		for range n {
			next = (next + 1) % len(cookies)
			// A server has just read the header, so it is in the processor's cache.
			r.Header["Cookie"][0], _, _ = strings.Cut(cookies[next], "\r")
			clear(w.header)
			app.ServeHTTP(w, r)
			if got, want := saw.take(), c.logins[next].Name; got != want && !isBare {
				panic(fmt.Sprintf("the handler saw %q, not %q", got, want))
			}
		}
		return time.Since(start)
	}
}

func (c *crowd) withSetup(s setup, cookies []string) sampler {
	return c.visit(cookies, s.auth == nil && s.peer == "", func(saw *sink) http.Handler { return httpApp(s, saw) })
}

func (c *crowd) withJWT() sampler {
	return c.withSetup(setup{peer: withJWT}, c.cookies(func(login formsauth.Login) []string { return []string{jwtCookieOf(login)} }))
}

// withSCS gives scs its default settings. It has no idle timeout then, so a
// request reads its session and writes nothing.
func (c *crowd) withSCS(store scs.Store) sampler {
	manager := scs.New()
	manager.Store = store
	cookies := c.cookies(func(login formsauth.Login) []string {
		ctx := must(manager.Load(context.Background(), ""))
		manager.Put(ctx, "name", login.Name)
		manager.Put(ctx, "data", login.UserData)
		manager.Put(ctx, "roles", login.Roles)
		token, _, err := manager.Commit(ctx)
		check(err)
		return []string{manager.Cookie.Name + "=" + token}
	})
	return c.visit(cookies, false, func(saw *sink) http.Handler {
		mux := http.NewServeMux()
		mux.HandleFunc("GET "+path, func(w http.ResponseWriter, r *http.Request) {
			saw.name = manager.GetString(r.Context(), "name")
			w.WriteHeader(http.StatusNoContent)
		})
		return manager.LoadAndSave(mux)
	})
}
