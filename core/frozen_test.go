package formsauth_test

import (
	"reflect"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// Browsers hold tickets, and operators keys, that earlier releases wrote. Never
// change these samples: add one for each new format. This one is the example in
// docs/ticket-format.md, made from that text with Node.js's crypto module.
const (
	frozenKey    = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8"
	frozenTicket = "AZ2bLBtQIaChoqOkpaanqKmqq19X73Gzw9UWUk8MqpGznU8W_2vNdRGUS5LE6-PtRR3bLE-jM8z00bvmjC4v9CD-47OllrGqfv2baS-gvFo7QYBeyDGPwmsGyvJZsmLfru6UlNE"
)

func TestFrozenTicketOpens(t *testing.T) {
	got, err := ring(otherKey, frozenKey).Open("formsauth", frozenTicket)
	if err != nil || !reflect.DeepEqual(got, sampleTicket()) {
		t.Fatalf("got %+v, %v", got, err)
	}
	equal(t, "ID", got.ID.String(), "0102030405060708090a0b0c0d0e0f10")
}

// The default cookie name and realm are part of what is stored.
func TestFrozenTicketSignsIn(t *testing.T) {
	a := newApp(t, formsauth.Config{Codec: ring(frozenKey)})
	a.advance(20 * time.Minute)
	res := a.get(jar{"__Host-formsauth": frozenTicket, "ticketExpirationTime": "1772369100001"})
	equal(t, "name", res.name(), "ada")
	equal(t, "cookies written", len(res.setCookies()), 0)
}
