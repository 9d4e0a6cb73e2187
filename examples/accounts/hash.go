package main

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/crypto/argon2"
)

// A cost is Argon2id's. Each hash names its own, so it can be raised later.
type cost struct {
	kibibytes, passes uint32
	lanes             uint8
}

const costFormat = "m=%d,t=%d,p=%d"

var (
	currentCost = cost{kibibytes: 19 << 10, passes: 2, lanes: 1} // the least that OWASP advises

	// decoyHash stands in for an unknown user's, and takes as long to check.
	decoyHash = currentCost.encode(make([]byte, 16), make([]byte, 32))

	// hashing bounds the memory that a crowd of sign-ins takes.
	hashing = make(chan struct{}, runtime.GOMAXPROCS(0))
)

func hashPassword(password string) string {
	salt := make([]byte, 16)
	_, _ = rand.Read(salt) // never fails
	return currentCost.encode(salt, currentCost.derive(password, salt))
}

func matchesHash(password, hash string) (bool, error) {
	errDamaged := errors.New("the stored password hash is not Argon2id's")
	rest, ok := strings.CutPrefix(hash, "$argon2id$v=19$")
	parts := strings.Split(rest, "$")
	if !ok || len(parts) != 3 {
		return false, errDamaged
	}
	var c cost
	_, costErr := fmt.Sscanf(parts[0], costFormat, &c.kibibytes, &c.passes, &c.lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[1])
	want, keyErr := base64.RawStdEncoding.DecodeString(parts[2])
	if errors.Join(costErr, saltErr, keyErr) != nil || c.passes == 0 || c.lanes == 0 {
		return false, errDamaged
	}
	return subtle.ConstantTimeCompare(c.derive(password, salt), want) == 1, nil
}

func (c cost) derive(password string, salt []byte) []byte {
	hashing <- struct{}{}
	defer func() { <-hashing }()
	return argon2.IDKey([]byte(password), salt, c.passes, c.kibibytes, c.lanes, 32)
}

// encode writes the PHC string format, which other languages' libraries read.
func (c cost) encode(salt, key []byte) string {
	text := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", c.kibibytes, c.passes, c.lanes, text(salt), text(key))
}
