package main

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"encoding/binary"
	"net/http"
	"strconv"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/gorilla/securecookie"
	"github.com/gorilla/sessions"

	formsauth "github.com/formsauth/formsauth/core"
)

// The peers are set up once, typed, and given only their own cookie: the best
// that their documentation offers.

const peerCookie = "login"

var (
	peerKey   = securecookie.GenerateRandomKey(32)
	jwtParser = jwt.NewParser(jwt.WithValidMethods([]string{"HS256"}))
	gorilla   = sessions.NewCookieStore(peerKey, securecookie.GenerateRandomKey(32))
)

func tomorrow() time.Time { return time.Now().Add(24 * time.Hour) }

type claims struct {
	jwt.RegisteredClaims
	Data  string   `json:"data"`
	Roles []string `json:"roles"`
}

func jwtCookie() string { return jwtCookieOf(who) }

func jwtCookieOf(login formsauth.Login) string {
	c := claims{jwt.RegisteredClaims{Subject: login.Name, IssuedAt: jwt.NewNumericDate(time.Now()), ExpiresAt: jwt.NewNumericDate(tomorrow())}, login.UserData, login.Roles}
	return peerCookie + "=" + must(jwt.NewWithClaims(jwt.SigningMethodHS256, c).SignedString(peerKey))
}

func readJWT(token string) *claims {
	c := new(claims)
	must(jwtParser.ParseWithClaims(token, c, func(*jwt.Token) (any, error) { return peerKey, nil }))
	return c
}

func gorillaCookie() string {
	values := map[any]any{"name": who.Name, "data": who.UserData, "roles": who.Roles}
	return peerCookie + "=" + must(securecookie.EncodeMulti(peerCookie, values, gorilla.Codecs...))
}

// readGorilla calls New, which skips the registry that Get pays for.
func readGorilla(r *http.Request) string {
	return must(gorilla.New(r, peerCookie)).Values["name"].(string)
}

// binaryLogin is the payload for encryptcookie: an expiry, then counted strings.
// Its expiry is in digits, since fasthttp alters some bytes of a cookie.
func binaryLogin() string {
	b := strconv.AppendInt(nil, tomorrow().Unix(), 10)
	for _, s := range append([]string{who.Name, who.UserData}, who.Roles...) {
		b = append(binary.AppendUvarint(b, uint64(len(s))), s...)
	}
	return string(b)
}

func readBinaryLogin(payload string) string {
	if time.Now().Unix() > must(strconv.ParseInt(payload[:10], 10, 64)) {
		return ""
	}
	return payload[11 : 11+payload[10]]
}

// floorCase is the least that any encrypted cookie costs: base64 and one AES-GCM
// open, of as many bytes as our ticket has.
func floorCase() benchCase {
	const header, nonce, payload = 7, 12, 120
	aead := must(cipher.NewGCM(must(aes.NewCipher(peerKey))))
	prefix := make([]byte, header+nonce)
	value := base64.RawURLEncoding.AppendEncode(nil, aead.Seal(prefix, prefix[header:], make([]byte, payload), prefix[:header]))
	return benchCase{key: key{name: floor}, newClient: func() client {
		raw, plain := make([]byte, len(value)), make([]byte, 0, payload)
		return func() string {
			n := must(base64.RawURLEncoding.Decode(raw, value))
			must(aead.Open(plain, raw[header:header+nonce], raw[header+nonce:n], raw[:header]))
			return ""
		}
	}}
}
