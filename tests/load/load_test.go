package main

import (
	"strings"
	"sync"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apps"
)

func tiny() plan { return plan{users: 41, connections: 4, rounds: 1} }

func TestTinyLoad(t *testing.T) {
	var out strings.Builder
	if err := report(&out, tiny(), apps.Defaults()); err != nil {
		t.Error(err)
	}
	if lines := strings.Count(out.String(), "\n"); lines != 2+len(apps.Defaults()) {
		t.Errorf("the report lacks a line for each framework:\n%s", &out)
	}
}

func TestLoadFindsFaults(t *testing.T) {
	var mu sync.Mutex
	var leaked [][]byte
	for want, answer := range map[string]func(*formsauth.User) string{
		"was called": func(*formsauth.User) string { return "user-0" },
		"was given a ticket of": func(user *formsauth.User) string {
			name := user.Name()
			_ = user.SignIn(formsauth.Login{Name: "stranger"})
			return name
		},
		"was refused": func(user *formsauth.User) string {
			user.SkipRenewal()
			return user.Name()
		},
		"the heap grew": func(user *formsauth.User) string {
			mu.Lock()
			defer mu.Unlock()
			leaked = append(leaked, make([]byte, 4096))
			return user.Name()
		},
	} {
		_, err := tiny().run(apps.Framework{Build: func(app apps.App) apps.Server {
			app.Routes[0].Answer = func(user *formsauth.User, _ string) string { return answer(user) }
			return apps.Defaults()[0].Build(app)
		}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEmptyPlan(t *testing.T) {
	if err := report(new(strings.Builder), plan{}, nil); err == nil || !strings.Contains(err.Error(), "-users") {
		t.Errorf("got %v, want an error that names the flags", err)
	}
}
