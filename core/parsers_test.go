package formsauth

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

// FuzzCookieHeader compares the scanner with net/http's parser wherever that
// accepts the header, and with a slow plain reading everywhere.
func FuzzCookieHeader(f *testing.F) {
	for _, seed := range []string{
		"t=1; te=2", `a={"x":"y;z"}; t="1"`, ";;t = 1 ;\tte=2;", "tt=1; xt=2; a=t=3; t", "t=1;t=2;t=3;t=4;t=5;t=6", "\xff=\x00; t=é", `t="; te=""`,
	} {
		f.Add(seed)
	}
	c := cookies{ticket: "t", expiry: "te"}
	f.Fuzz(func(t *testing.T, header string) {
		var tickets, expiries cookieValues
		c.scan([]string{header}, &tickets, &expiries)
		for name, got := range map[string]cookieValues{"t": tickets, "te": expiries} {
			var want []string
			for _, pair := range strings.Split(header, ";") {
				key, value, _ := strings.Cut(pair, "=")
				if value = strings.Trim(value, " \t"); len(value) > 1 && value[0] == '"' && strings.HasSuffix(value, `"`) {
					value = value[1 : len(value)-1]
				}
				if strings.Trim(key, " \t") == name && value != "" {
					want = append(want, value)
				}
			}
			if !slices.Equal(got.all(), want[:min(len(want), maxSameName)]) || got.more != (len(want) > maxSameName) {
				t.Fatalf("%s: got %q, want %q", name, got.all(), want)
			}
			parsed, _ := http.ParseCookie(header)
			for _, cookie := range parsed {
				plain := !strings.ContainsAny(header, "\r\n") && cookie.Value != "" && cookie.Value[0] != ' '
				if plain && cookie.Name == name && !slices.Contains(want, cookie.Value) {
					t.Fatalf("%s: net/http finds %q, and we %q", name, cookie.Value, want)
				}
			}
		}
	})
}

// FuzzPayload reaches the parser that lies behind the authentication tag.
func FuzzPayload(f *testing.F) {
	at := time.UnixMilli(1 << 40)
	seed, _ := appendPayload(nil, &Ticket{
		Name: "ada", UserData: strings.Repeat("d", 200), Roles: []string{"a", "", "c", "d", "e"}, ID: SignInID{1},
		Issued: at, Expires: at, SignedIn: at, Deadline: at,
	})
	for _, n := range []int{0, fixedSize, fixedSize + 5, len(seed) - 1, len(seed)} {
		f.Add(string(seed[:n]))
	}
	f.Add(string(seed[:timesAt]) + strings.Repeat("\xff", 4*timeSize) + string(seed[fixedSize:])) // the last time that fits
	f.Fuzz(func(t *testing.T, payload string) {
		p, err := parsePayload(payload, new(Ticket))
		if err != nil {
			return
		}
		ticket := p.ticket()
		if p.name() != ticket.Name {
			t.Fatalf("%x has two names", payload)
		}
		if again, err := appendPayload(nil, &ticket); err != nil || string(again) != payload {
			t.Fatalf("%x parses, but is written as %x (%v)", payload, again, err)
		}
	})
}

// browserOrigin reads a Location on https://app.example as browsers do.
func browserOrigin(location string) string {
	location = strings.NewReplacer("\t", "", "\n", "", "\r", "", `\`, "/").Replace(strings.TrimSpace(location))
	scheme, rest := "https", location
	if i := strings.IndexAny(location, ":/?#"); i >= 0 && location[i] == ':' {
		scheme, rest = location[:i], location[i+1:]
	} else if !strings.HasPrefix(location, "//") {
		return "https://app.example"
	}
	rest = strings.TrimLeft(rest, "/") + "/"
	return strings.ToLower(scheme + "://" + rest[:strings.IndexAny(rest, "/?#")])
}

func FuzzReturnURL(f *testing.F) {
	for _, seed := range []string{
		"/a?b=https://x.example/../c", "//evil", `/\evil`, "/\t/evil", `/./\evil`, `/a#/../\evil`, "/a/..//evil", "javascript:1", "/%2e/x", "/é x",
		"https://shop.example/x", "https://shop.example.evil", "https://shop.example@evil", "https://shop.example:1", `https://shop.example\@evil`,
	} {
		f.Add(seed)
	}
	s := site{trusted: []string{"https://shop.example"}}
	f.Fuzz(func(t *testing.T, to string) {
		if got := returnURLIn("/login?x=%&returnurl=" + url.QueryEscape(to)); got != to && len(to) <= maxReturnURL {
			t.Fatalf("%q is read as %q", to, got)
		}
		if !s.isSafeURL(to) {
			return
		}
		w := httptest.NewRecorder()
		http.Redirect(w, httptest.NewRequest("POST", "/account/login", nil), escapeLoose(to), http.StatusFound)
		for _, location := range []string{escapeLoose(to), w.Header().Get("Location")} {
			origin := browserOrigin(location)
			if origin != "https://app.example" && origin != "https://shop.example" || strings.ContainsAny(location, "\r\n\x00\"<> ") {
				t.Fatalf("%q leads to %q by %q", to, origin, location)
			}
		}
	})
}
