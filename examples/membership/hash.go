package main

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"strings"

	"golang.org/x/crypto/argon2"
)

// The modern hash is Argon2id, in the usual text form. It fits the Password
// column, and unlike bcrypt takes all 128 characters that ASP.NET allows.
const modernPrefix = "$argon2id$v=19$m=19456,t=2,p=1$"

func isModern(stored string) bool { return strings.HasPrefix(stored, modernPrefix) }

// hashPassword returns a modern hash of password, and whether that is the stored
// one. If stored is not a modern hash, the salt is new.
func hashPassword(password, stored string) (hash string, matches bool) {
	encoding := base64.RawStdEncoding
	text, _, _ := strings.Cut(strings.TrimPrefix(stored, modernPrefix), "$")
	salt, err := encoding.DecodeString(text)
	if err != nil || !isModern(stored) {
		salt = make([]byte, 16)
		rand.Read(salt)
	}
	hash = modernPrefix + encoding.EncodeToString(salt) + "$" + encoding.EncodeToString(argon2.IDKey([]byte(password), salt, 2, 19456, 1, 32))
	return hash, subtle.ConstantTimeCompare([]byte(hash), []byte(stored)) == 1
}
