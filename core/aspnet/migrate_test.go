package aspnet

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	formsauth "github.com/formsauth/formsauth/core"
)

func newRing(t testing.TB) *formsauth.KeyRing {
	t.Helper()
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey())
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

func TestMigrateGivesOneTicketOneID(t *testing.T) {
	old := mustCodec(t, sampleKey(framework45), Options{})
	want := sampleTicket()
	want.SignedIn = want.Issued
	// Frozen: revocations are stored under this ID, and servers must agree on it.
	copy(want.ID[:], unhex(t, "81e4da16caa89b069aa041d0a777d70d"))

	cookie := mustSeal(t, old, sampleTicket())
	for _, value := range []string{cookie, strings.ToLower(cookie), mustSeal(t, old, sampleTicket())} {
		if got, err := Migrate(old, newRing(t)).Open("realm", value); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
	other := sampleTicket()
	other.Issued = other.Issued.Add(100)
	if got, err := Migrate(old, newRing(t)).Open("realm", mustSeal(t, old, other)); err != nil || got.ID == want.ID {
		t.Errorf("another sign-in: ID %s, %v", got.ID, err)
	}
}

func TestMigrateWritesNativeTickets(t *testing.T) {
	old, keys := mustCodec(t, sampleKey(framework45), Options{}), newRing(t)
	m, ticket := Migrate(old, keys), sampleTicket()
	ticket.ID[0], ticket.SignedIn, ticket.Deadline = 1, ticket.Issued, ticket.Expires
	value := mustSeal(t, m, ticket)
	for _, c := range []formsauth.Codec{m, keys} {
		if got, err := c.Open("", value); err != nil || got.ID != ticket.ID || c.Limited() {
			t.Errorf("%T: got %+v, %v", c, got, err)
		}
	}
	if _, err := m.Open("other", value); err == nil {
		t.Error("a native ticket opens in another realm")
	}
	if _, err := m.Open("", mustSeal(t, newRing(t), ticket)); !errors.Is(err, formsauth.ErrUnknownKey) {
		t.Errorf("unknown native key: %v", err)
	}
	if _, err := m.Open("", mustSeal(t, mustCodec(t, sampleKey(framework20SP1), Options{}), ticket)); !errors.Is(err, errSignature) {
		t.Errorf("another site's ticket: %v", err)
	}
}

func TestWiringMistakesPanic(t *testing.T) {
	for want, call := range map[string]func(){
		"Migrate needs":        func() { Migrate(nil, newRing(t)) },
		"DelimitedRoles needs": func() { DelimitedRoles("") },
	} {
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("panic %q, want %q", got, want)
				}
			}()
			call()
		}()
	}
}
