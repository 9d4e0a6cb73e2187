package cookie

import (
	"io"
	"log"
	"net/http"
	"os"
	"testing"
	"time"
)

func TestPrepareChangesNoLine(t *testing.T) {
	log.SetOutput(io.Discard) // net/http complains of the bytes that it drops
	defer log.SetOutput(os.Stderr)
	for _, plain := range []Settings{
		{Ticket: "__Host-t", Expiry: "e", Path: "/", Secure: true, SameSite: http.SameSiteLaxMode},
		{Ticket: "t", Expiry: "e", Path: "/shop", Domain: "example.com"},
	} {
		prepared := plain
		prepared.Prepare()
		for _, life := range []Life{{Path: plain.Path}, {Path: "/other"}, {Path: plain.Path, Persistent: true}} {
			for b := range 256 {
				value := "Az09-_" + string([]byte{byte(b)})
				if got, want := prepared.Set(plain.Ticket, value, life, time.Unix(0, 0)), plain.Set(plain.Ticket, value, life, time.Unix(0, 0)); got != want {
					t.Errorf("got %q, want %q", got, want)
				}
			}
		}
	}
}
