package formsauth_test

import (
	"maps"
	"strings"
	"testing"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

func TestBadTicketsAreLoggedAndLeftAlone(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	good := a.signIn("ada")[ticketName]
	for value, reason := range map[string]string{
		good[:len(good)-4]:         "reason=malformed",
		"%%%secret%%%":             "reason=malformed",
		strings.Repeat("A", 1<<20): "longer than 4096",
		a.sibling(formsauth.Config{Codec: ring(otherKey)}).signIn("ada")[ticketName]: `reason="unknown key"`,
	} {
		res := a.get(jar{ticketName: value, expiryName: "1"})
		equal(t, "name", res.name(), "")
		equal(t, "cookies", len(res.setCookies()), 0)
		log := a.log.take()
		contains(t, log, reason)
		equal(t, "value in the log", strings.Contains(log, value[:12]), false)
	}
}

func TestAFloodOfBadTicketsDoesNotFloodTheLog(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	a.log.take() // what New has said
	start := time.Now()
	for range 3000 {
		a.get(jar{ticketName: "x"})
	}
	seconds := int(time.Now().Unix()-start.Unix()) + 1
	if lines := strings.Count(a.log.take(), "\n"); lines < 100 || lines > 101*seconds {
		t.Errorf("%d lines in %d seconds", lines, seconds)
	}
}

func TestLatestSignInWinsAmongTheFirstFive(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	ada := ticketName + "=" + a.signIn("ada")[ticketName] + "; "
	a.advance(time.Second)
	bob := ticketName + "=" + a.signIn("bob")[ticketName] + "; "
	junk := ticketName + "=junk; "
	for header, want := range map[string]string{
		ada + bob: "bob", bob + ada: "bob", strings.Repeat(junk, 4) + ada: "ada", strings.Repeat(junk, 5) + ada: "",
	} {
		equal(t, "name", a.do(nil, "GET /", nil, "Cookie", header).name(), want)
	}
}

func TestExpiryCookieIsMended(t *testing.T) {
	a := newApp(t, formsauth.Config{})
	good := a.signIn("ada")
	for _, hint := range []string{"", "1", "soon", good[expiryName] + "0"} {
		j := jar{ticketName: good[ticketName], expiryName: hint}
		res := a.get(j)
		equal(t, "mended alone", maps.Equal(j, good) && len(res.setCookies()) == 1, true)
		equal(t, "Cache-Control", res.Header().Get("Cache-Control"), "no-store")
	}
	equal(t, "beside another app's ticket", len(a.do(jar{ticketName: good[ticketName]}, "GET /", nil, "Cookie", ticketName+"=theirs").setCookies()), 0)

	orphan := jar{expiryName: good[expiryName]}
	a.get(orphan)
	equal(t, "with no ticket", len(orphan), 0)

	a.advance(time.Hour)
	equal(t, "true to an expired ticket", len(a.get(good).setCookies()), 0)
	good[expiryName] = "9999999999999"
	a.get(good)
	equal(t, "false to an expired ticket", good[expiryName], "")
}

func TestCookiesFollowTheTicketsOwnPath(t *testing.T) {
	a := newApp(t, formsauth.Config{CookieName: "formsauth"})
	for path, want := range map[string]string{"/app": "; Path=/app;", "/x; Domain=evil.example": "; Path=/;", "": "; Path=/;"} {
		ticket := sampleTicket()
		ticket.CookiePath, ticket.Issued, ticket.ID[0] = path, epoch.Add(-time.Hour), byte(len(path))
		j := jar{"formsauth": must(ring(testKey).Seal("formsauth", ticket))}
		contains(t, a.get(j).setCookies()[0], want)
		contains(t, strings.Join(a.do(j, "POST /_auth/signout", nil).setCookies(), "\n"), "formsauth="+want)
	}
}
