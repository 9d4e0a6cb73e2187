package sqlstore

// The tests that need a database are in tests/stores, which has the drivers.

import (
	"database/sql"
	"maps"
	"strings"
	"testing"
)

func TestNewRefusesBadConfig(t *testing.T) {
	db := new(sql.DB) // never used
	for _, c := range []struct {
		config Config
		want   string
	}{
		{Config{Dialect: SQLite}, "DB is nil"},
		{Config{DB: db}, `Dialect is ""`},
		{Config{DB: db, Dialect: "pgx"}, `Dialect is "pgx"`},
		{Config{DB: db, Dialect: MySQL, Prefix: "a; DROP TABLE users"}, "Prefix is"},
		{Config{DB: db, Dialect: MySQL, Prefix: "Shop_"}, "Prefix is"},
		{Config{DB: db, Dialect: MySQL, Prefix: "a\n"}, "Prefix is"},
		{Config{DB: db, Dialect: MySQL, Prefix: strings.Repeat("a", 41)}, "Prefix is"},
		{Config{DB: db, Dialect: PostgreSQL, Timeout: 2}, "Timeout is 2ns"},
		{Config{DB: db, Dialect: PostgreSQL, MemoryLimit: -1}, "MemoryLimit is -1"},
	} {
		if _, err := New(c.config); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want one with %q", err, c.want)
		}
	}
}

func TestDamagedFieldsAreAnError(t *testing.T) {
	for _, encoded := range []string{"\x01", "\x01a", "\x01a\x02b", "\x80", strings.Repeat("\xff", 9) + "\x01", strings.Repeat("\xff", 11)} {
		if fields, err := decodeFields([]byte(encoded)); err == nil {
			t.Errorf("%q decodes as %q", encoded, fields)
		}
	}
}

func TestLaterFieldsReplaceEarlierOnes(t *testing.T) {
	long := strings.Repeat("x", 200)
	encoded := append(encodeFields(map[string]string{"a": "1", "b": "2", "": "3"}), encodeFields(map[string]string{"a": "", "b": long})...)
	if got, err := decodeFields(encoded); err != nil || !maps.Equal(got, map[string]string{"b": long, "": "3"}) {
		t.Errorf("got %q, %v", got, err)
	}
}
