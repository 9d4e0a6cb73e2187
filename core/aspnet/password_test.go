package aspnet

import (
	"crypto/sha1"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
)

type storedPassword struct {
	PasswordHash
	Source, Password string
}

func readPasswords(t *testing.T, path string) (rows []storedPassword) {
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &rows)
	}
	if err != nil || len(rows) == 0 {
		t.Fatalf("%s: %d hashes, error %v", path, len(rows), err)
	}
	return rows
}

func wantMatch(t *testing.T, h PasswordHash, password string, want bool) {
	t.Helper()
	if got, err := h.Matches(password); got != want || err != nil {
		t.Errorf("%+v with %q: got %v, %v", h, password, got, err)
	}
}

// Other implementations made these hashes, and each names its own.
// FORMSAUTH_ASPNET_PASSWORDS adds a file of published ones.
func TestKnownPasswordsMatch(t *testing.T) {
	rows := readPasswords(t, "testdata/passwords.json")
	for name := range digests {
		for _, algorithm := range []string{name, "HMAC" + name} {
			if !slices.ContainsFunc(rows, func(r storedPassword) bool { return r.Algorithm == algorithm }) {
				t.Errorf("no hash has %s", algorithm)
			}
		}
	}
	if path := os.Getenv("FORMSAUTH_ASPNET_PASSWORDS"); path != "" {
		rows = append(rows, readPasswords(t, path)...)
	}
	for _, row := range rows {
		wantMatch(t, row.PasswordHash, row.Password, true)
		for _, wrong := range []string{"", " ", row.Password + "x", "x" + row.Password[1:] + "y", row.Hash} {
			wantMatch(t, row.PasswordHash, wrong, false)
		}
		if trimmed := strings.TrimSpace(row.Password); trimmed == row.Password {
			wantMatch(t, row.PasswordHash, "\t"+trimmed+"\u00A0", row.Salt != "")
		} else {
			wantMatch(t, row.PasswordHash, trimmed, false)
		}

		// A fixed-width column pads, and an app passes its algorithm for every row.
		padded := PasswordHash{row.Hash + "  ", row.Salt + "  ", strings.ToLower(row.Algorithm)}
		if row.Salt == "" {
			padded.Algorithm = "SHA1"
		}
		wantMatch(t, padded, row.Password, true)
	}
}

func TestPasswordsThatMembershipRefuses(t *testing.T) {
	for password, want := range map[string]bool{
		"": false, strings.Repeat("a", 128): true, strings.Repeat("a", 129): false,
		strings.Repeat("🔑", 64): true, strings.Repeat("🔑", 65): false, "\uFFFD": true, "\xFF": false,
	} {
		sum := sha1.Sum(append([]byte("salt"), toUTF16(password)...))
		wantMatch(t, PasswordHash{base64.StdEncoding.EncodeToString(sum[:]), "c2FsdA==", "SHA1"}, password, want)
	}
}

func TestMalformedPasswordHashes(t *testing.T) {
	encode := base64.StdEncoding.EncodeToString
	identity := func(function, rounds, saltSize uint32, rest int) PasswordHash {
		b := []byte{1}
		for _, n := range []uint32{function, rounds, saltSize} {
			b = binary.BigEndian.AppendUint32(b, n)
		}
		return PasswordHash{Hash: encode(append(b, make([]byte, rest)...))}
	}
	short, salt := encode(counting(2, 20)), encode(counting(0, 16))
	for _, tt := range []struct {
		hash PasswordHash
		want string
	}{
		{PasswordHash{}, "is empty"},
		{PasswordHash{"", salt, "SHA1"}, "is empty"},
		{PasswordHash{"secret!", salt, "SHA1"}, "Hash is not base64"},
		{PasswordHash{short, "secret!", "SHA1"}, "Salt is not base64"},
		{PasswordHash{strings.Repeat("A", 1028), "", ""}, "limit of 1024"},
		{PasswordHash{short, salt, ""}, "Site.PasswordAlgorithm"},
		{PasswordHash{short, salt, "RIPEMD160"}, `"RIPEMD160"`},
		{PasswordHash{short, salt, "HMACSHA256"}, "20 bytes, and HMACSHA256 gives 32"},
		{PasswordHash{short, "", "SHA1"}, "give Salt"},
		{PasswordHash{Hash: encode(make([]byte, 48))}, "not SimpleMembership's"},
		{PasswordHash{Hash: encode(make([]byte, 50))}, "not SimpleMembership's"},
		{PasswordHash{Hash: "AQ=="}, "not SimpleMembership's"},
		{identity(3, 1000, 16, 48), "unknown PBKDF2 function"},
		{identity(1, 1000, 15, 48), "under 16 bytes"},
		{identity(1, 1000, 33, 48), "under 16 bytes"},
		{identity(1, 1000, 1<<32-1, 48), "under 16 bytes"},
		{identity(1, 0, 16, 48), "asks for 0 rounds"},
		{identity(1, 1<<32-1, 16, 48), "1 to 4000000"},
		{identity(0, 2_000_001, 16, 48), "1 to 2000000"},
		{identity(0, 1_000_000, 16, 716), "1 to 114285"},
	} {
		for _, password := range []string{"secret!", ""} {
			ok, err := tt.hash.Matches(password)
			wantError(t, err, tt.want)
			if ok || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), short) {
				t.Errorf("%s: got %v, %v", tt.want, ok, err)
			}
		}
	}
}

func TestLoadPasswordAlgorithm(t *testing.T) {
	provider := func(class, more string) string {
		return `<membership defaultProvider="Main"><providers><clear/><add name="other" type="Other"/><add name="main" type="` + class + `" ` + more + `/></providers></membership>`
	}
	const universal = "System.Web.Providers.DefaultMembershipProvider, System.Web.Providers"
	sql := sqlProvider + ", System.Web, Version=4.0.0.0"
	for _, tt := range []struct{ membership, validation, want, warning string }{
		{"", "", "SHA1", ""},
		{"", "MD5", "MD5", "MD5 is insecure"},
		{`<membership hashAlgorithmType="sha-256"/>`, "", "SHA256", ""},
		{`<membership hashAlgorithmType="System.Security.Cryptography.SHA512Managed"/>`, "", "SHA512", ""},
		{`<membership hashAlgorithmType="BCrypt"/>`, "", "BCrypt", "cannot check"},
		{provider(sql, ""), "HMACSHA512", "SHA1", ""},
		{provider(sql, `passwordCompatMode="Framework40"`), "", "HMACSHA256", ""},
		{provider(sql, `passwordFormat="Encrypted"`), "", "SHA1", "only hashed"},
		{provider(universal, ""), "", "HMACSHA256", ""},
		{provider(universal, ""), "SHA1", "SHA1", ""},
		{provider(universal, ""), "AES", "SHA1", ""},
		{provider(universal, ""), "3DES", "SHA1", ""},
		{provider("MySql.Web.Security.MySqlMembershipProvider", ""), "HMACSHA384", "HMACSHA384", "its own way"},
		{`<membership><providers><remove name="AspNetSqlMembershipProvider"/><add name="AspNetSqlMembershipProvider" type="` + universal + `"/></providers></membership>`, "", "HMACSHA256", ""},
		{`<membership defaultProvider="Inherited"/>`, "", "HMACSHA256", "not in this file"},
		{`<membership defaultProvider="AspNetSqlMembershipProvider"/>`, "", "SHA1", ""},
		{`<membership><providers><clear/></providers></membership>`, "", "HMACSHA256", ""},
		{`<membership configSource="missing.config"/>`, "", "", "no Site.PasswordAlgorithm"},
	} {
		root := edited("</system.web>", tt.membership+"</system.web>", `3637"`, `3637" compatibilityMode="Framework20SP2" validation="`+tt.validation+`"`)
		site := mustLoad(t, writeSite(t, root, nil), Options{Insecure: true})
		if warnings := strings.Join(site.Warnings, "\n"); site.PasswordAlgorithm != tt.want || !strings.Contains(warnings, tt.warning) || (warnings == "") != (tt.warning == "") {
			t.Errorf("%+v: got %q, warnings %q", tt, site.PasswordAlgorithm, warnings)
		}
	}
}
