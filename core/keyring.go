package formsauth

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode"

	"github.com/formsauth/formsauth/core/internal/native"
)

// A KeyRing is the native [Codec]: AES-256-GCM under a key derived for each
// realm and day. Its first key seals, and all its keys open.
type KeyRing struct {
	// A function, so that printing or logging a Config cannot show the keys.
	realm func(name string) *native.Realm
}

var errEmptyRing = errors.New("formsauth: the KeyRing has no keys: make it with NewKeyRing, and check its error")

// GenerateKey returns a new random key for [NewKeyRing]. Keep it secret:
// whoever has it can sign in as anyone.
func GenerateKey() string {
	var key [native.KeySize]byte
	_, _ = rand.Read(key[:]) // never fails
	return base64.RawURLEncoding.EncodeToString(key[:])
}

// NewKeyRing returns a ring that seals with newest and also opens what the
// older keys sealed. A key is 32 random bytes in base64 or hex, as from
// [GenerateKey]; spaces, quotes and line ends around it are ignored.
func NewKeyRing(newest string, older ...string) (*KeyRing, error) {
	var keys []native.Key
	seen := make(map[uint32][]byte)
	for i, text := range append([]string{newest}, older...) {
		material, err := decodeKey(text)
		if err != nil {
			return nil, fmt.Errorf("formsauth: key %d %w: make one with formsauth.GenerateKey or \"formsauth keygen\"", i+1, err)
		}
		key, err := native.NewKey(material)
		if err != nil {
			return nil, fmt.Errorf("formsauth: key %d: %w", i+1, err)
		}
		if twin, ok := seen[key.ID()]; !ok {
			seen[key.ID()] = material
			keys = append(keys, key)
		} else if !bytes.Equal(twin, material) {
			return nil, fmt.Errorf("formsauth: key %d happens to have the ID of an earlier one: replace the newer of the two", i+1)
		}
	}

	var realms sync.Map
	return &KeyRing{realm: func(name string) *native.Realm {
		realm, ok := realms.Load(name)
		if !ok {
			realm, _ = realms.LoadOrStore(name, native.NewRealm(name, keys))
		}
		return realm.(*native.Realm)
	}}, nil
}

func decodeKey(text string) ([]byte, error) {
	text = strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("\"'`“”‘’\ufeff", r)
	})
	if text == "" {
		return nil, errors.New("is empty")
	}
	key, err := hex.DecodeString(text)
	if err != nil {
		text = strings.NewReplacer("+", "-", "/", "_").Replace(strings.TrimRight(text, "="))
		key, err = base64.RawURLEncoding.DecodeString(text)
	}
	switch {
	case err != nil:
		return nil, errors.New("is not 32 bytes in base64 or hex")
	case len(key) < native.KeySize:
		return nil, fmt.Errorf("is too short (%d bytes, not 32)", len(key))
	case len(key) > native.KeySize:
		return nil, fmt.Errorf("is too long (%d bytes, not 32)", len(key))
	case bytes.Count(key, key[:1]) == len(key):
		return nil, errors.New("is a placeholder (one byte, repeated)")
	}
	return key, nil
}

// Seal implements [Codec]. It keeps times to the millisecond, and needs the
// ticket's Name, ID and all four times.
func (k *KeyRing) Seal(realm string, t Ticket) (string, error) {
	if k == nil || k.realm == nil {
		return "", errEmptyRing
	}
	plain, err := appendPayload(make([]byte, 0, 256), &t)
	if err != nil {
		return "", err
	}
	value, err := k.realm(realm).Seal(t.Issued, plain)
	switch {
	case errors.Is(err, native.ErrTooLarge):
		return "", fmt.Errorf("%w (%w): store less in UserData and Roles", ErrTooLarge, err)
	case err != nil:
		return "", fmt.Errorf("formsauth: sealing the ticket: %w", err)
	}
	return value, nil
}

// Open implements [Codec]. If the value names a key that the ring lacks, the
// error is [ErrUnknownKey].
func (k *KeyRing) Open(realm, value string) (Ticket, error) {
	if k == nil || k.realm == nil {
		return Ticket{}, errEmptyRing
	}
	p, err := openNative(k.realm(realm), value, new(Ticket))
	if err != nil {
		return Ticket{}, err
	}
	return p.ticket(), nil
}

// Limited implements [Codec]. It is false: the format keeps every field.
func (*KeyRing) Limited() bool { return false }

// openNative opens value into t, but for its roles.
func openNative(realm *native.Realm, value string, t *Ticket) (payload, error) {
	plain, err := realm.Open(value)
	if err == nil {
		return parsePayload(plain, t)
	}
	if errors.Is(err, native.ErrUnknownKey) {
		return "", ErrUnknownKey
	}
	return "", err
}
