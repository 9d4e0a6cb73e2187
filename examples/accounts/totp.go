package main

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"html/template"
	"image/png"
	"strings"
	"time"

	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"
)

const (
	stepSeconds = 30 // how long an authenticator app shows each code
	secretBytes = 20
)

// matchStep finds the time step whose code this is. It allows one step either
// way, for a slow typist or a wrong clock.
func matchStep(secret, code string, now time.Time) (step int64, found bool) {
	if decodeSecret(secret) == nil { // anyone can work out the codes of an empty one
		return 0, false
	}
	code = strings.ReplaceAll(code, " ", "")
	current := now.Unix() / stepSeconds
	for step = current + 1; step >= current-1; step-- {
		if hotp.Validate(code, uint64(step), secret) {
			return step, true
		}
	}
	return 0, false
}

// decodeSecret returns nil for anything but a whole secret.
func decodeSecret(secret string) []byte {
	if raw, err := base32.StdEncoding.DecodeString(secret); err == nil && len(raw) == secretBytes {
		return raw
	}
	return nil
}

// An enrolment is what an authenticator app is given.
type enrolment struct {
	Secret string
	QRCode template.URL
}

// newEnrolment makes a new secret, unless it is given one.
func newEnrolment(name, secret string) (enrolment, error) {
	key, err := totp.Generate(totp.GenerateOpts{
		Issuer: "Accounts", AccountName: name, Period: stepSeconds, SecretSize: secretBytes, Secret: decodeSecret(secret),
	})
	if err != nil {
		return enrolment{}, err
	}
	image, err := key.Image(200, 200)
	if err != nil {
		return enrolment{}, err
	}
	var file bytes.Buffer
	err = png.Encode(&file, image)
	return enrolment{key.Secret(), template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes()))}, err
}
