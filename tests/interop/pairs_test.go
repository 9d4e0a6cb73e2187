package interop_test

import (
	"reflect"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/tests/internal/apps"
	"github.com/formsauth/formsauth/tests/internal/web"
)

func TestEveryPairSharesALogin(t *testing.T) {
	var millis atomic.Int64
	millis.Store(time.Now().UnixMilli())
	now := func() time.Time { return time.UnixMilli(millis.Load()).UTC() }
	advance := func(d time.Duration) { millis.Add(d.Milliseconds()) }
	timeoutOf := func(i int) time.Duration { return 5 * time.Minute << i }

	keys, revocations, frameworks := newKeys(t), formsauth.NewMemoryRevocations(), apps.Defaults()
	var clients []*client
	for i, f := range frameworks {
		auth := newAuth(t, formsauth.Config{Codec: keys, Timeout: timeoutOf(i), Revocations: revocations, Now: now})
		clients = append(clients, start(t, f, apps.App{Auth: auth, Routes: apps.AccountRoutes()}))
	}
	ticketIn := func(t *testing.T, r web.Reply) formsauth.Ticket {
		t.Helper()
		if r.Body != "ada" || len(r.Cookies) != 2 {
			t.Fatalf("got %+v, want ada and her two cookies", r)
		}
		ticket, err := keys.Open("formsauth", r.Cookies[0].Value)
		must(t, err)
		if want := strconv.FormatInt(ticket.Expires.UnixMilli(), 10); r.Cookies[1].Value != want {
			t.Errorf("the expiry cookie says %s, want %s", r.Cookies[1].Value, want)
		}
		return ticket
	}

	for i, issuer := range clients {
		for j, other := range clients {
			t.Run(frameworks[i].Name+" to "+frameworks[j].Name, func(t *testing.T) {
				held, lifetime := issuer.get(t, "/in/ada"), timeoutOf(i)
				want := ticketIn(t, held)
				for _, renewer := range []*client{other, issuer, other} {
					advance(lifetime/2 - time.Millisecond)
					if r := renewer.get(t, "/me", held.Cookies...); r.Body != "ada" || len(r.Cookies) != 0 {
						t.Fatalf("just before half-life got %+v, want ada and no cookie", r)
					}
					advance(time.Millisecond)
					held = renewer.get(t, "/me", held.Cookies...)
					want.Issued, want.Expires = now(), now().Add(lifetime)
					if got := ticketIn(t, held); !reflect.DeepEqual(got, want) {
						t.Fatalf("renewed to %+v, want %+v", got, want)
					}
				}
				other.get(t, "/out", held.Cookies...)
				if r := issuer.get(t, "/me", held.Cookies...); r.Status != 302 {
					t.Errorf("after sign-out got %+v, want a redirect", r)
				}
			})
		}
	}
}
