package aspnet

import (
	"bytes"
	"crypto/cipher"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Whatever the settings are, following the advice opens the cookie.
func TestDiagnoseNamesSettingsThatFit(t *testing.T) {
	advice := regexp.MustCompile(`(\w+)="(\w+)"`)
	tried := 0
	for _, v := range append(frozenVectors(t), publishedVectors(t)...) {
		for _, wrong := range [][3]string{{framework45, "HMACSHA256", "AES"}, {framework20SP1, "SHA1", "3DES"}, {framework20SP2, "HMACSHA512", "Auto"}} {
			key := v.key
			key.CompatibilityMode, key.Validation, key.Decryption = wrong[0], wrong[1], wrong[2]
			c, err := NewCodec(key, Options{Insecure: true})
			if err != nil || v.reject {
				continue
			}
			tried++
			why := c.Diagnose(v.cookie)
			fields := map[string]*string{"compatibilityMode": &key.CompatibilityMode, "validation": &key.Validation, "decryption": &key.Decryption}
			for _, m := range advice.FindAllStringSubmatch(why, -1) {
				*fields[m[1]] = m[2]
			}
			if again := mustCodec(t, key, Options{Insecure: true}).Diagnose(v.cookie); again != "" {
				t.Errorf("%s as %v: %q, and then %q", v.name, wrong, why, again)
			}
		}
	}
	if tried < 90 {
		t.Errorf("only %d combinations", tried)
	}
}

func TestDiagnoseOtherCauses(t *testing.T) {
	key := sampleKey(framework20SP1)
	key.DecryptionKey += "38393A3B3C3D3E3F"
	c := mustCodec(t, key, Options{})
	p, ticket := c.protectors.Get().(*protector), unhex(t, sampleSerialized)
	signed := func(b []byte) []byte { return slices.Concat(b, p.sign(b)) }
	encrypted := func(parts ...[]byte) []byte {
		b := slices.Concat(parts...)
		n := 16 - len(b)%16
		b = append(b, bytes.Repeat([]byte{byte(n)}, n)...)
		cipher.NewCBCEncrypter(p.block, make([]byte, 16)).CryptBlocks(b, b)
		return b
	}
	with := func(validationKey, decryptionKey string) string {
		return protectBytes(mustCodec(t, MachineKey{validationKey, decryptionKey, "", "", ""}, Options{}), ticket)
	}
	good, prefix := protectBytes(c, ticket), counting(0, 32)
	withdrawn := slices.Concat(counting(9, 9), []byte("b\x00\x00\x00"), counting(1, 17), []byte("\x00\x00/\x00\x00\x00"))

	for _, tt := range [][2]string{
		{"", "empty"},
		{good[1:], "odd number"},
		{good[:40], "cut short"},
		{good + "-", "not a hex digit"},
		{strings.Repeat("AB", 3000), "at most 4096"},
		{"CfDJ8abc", "ASP.NET Core"},
		{with(key.DecryptionKey, key.ValidationKey), "swapped"},
		{with(key.DecryptionKey, key.DecryptionKey), "is the site's validationKey"},
		{with(key.ValidationKey+"FF", key.DecryptionKey), "validationKey is not the one"},
		{with(key.ValidationKey, key.ValidationKey), "decryptionKey differs"},
		{sampleSerialized, `protection="None"`},
		{fmt.Sprintf("%X", signed(ticket)), `protection="Validation"`},
		{fmt.Sprintf("%X", signed(encrypted(prefix, ticket))), `protection="Encryption"`},
		{fmt.Sprintf("%X", encrypted(signed(ticket))), "aspnet:UseLegacyEncryption"},
		{fmt.Sprintf("%X", encrypted(prefix, signed(ticket))), "aspnet:UseLegacyEncryption"},
		{protectBytes(c, withdrawn), "legacy layout"},
		{protectBytes(c, unhex(t, strings.Replace(sampleSerialized, "0362006F006200", "00", 1))), "name is empty"},
	} {
		wantError(t, errors.New(c.Diagnose(tt[0])), tt[1])
		if _, err := c.Open("", tt[0]); err == nil {
			t.Errorf("%s: the cookie opens", tt[1])
		}
	}
}
