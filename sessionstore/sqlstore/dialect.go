package sqlstore

import (
	"errors"
	"strconv"
	"strings"
)

// A Dialect is a kind of database.
type Dialect string

// The databases that a Store works with.
const (
	SQLite     Dialect = "sqlite"
	PostgreSQL Dialect = "postgresql"
	MySQL      Dialect = "mysql" // and MariaDB
)

// A dialect turns templates into one database's SQL. In a template, @ is the
// prefix of the tables, ? is a parameter, and a {word} is one of words.
type dialect struct {
	words []string // each word, then its SQL

	numbered      bool // parameters are $1, $2 and so on
	prepare       bool // the usual driver would prepare a statement anew each time
	oneWriter     bool // a write locks the whole database
	inlineIndexes bool // there is no CREATE INDEX IF NOT EXISTS
	limitsDeletes bool // DELETE takes a LIMIT, and a subquery does not
}

// Text is never stored as text: MySQL would compare it loosely, and PostgreSQL
// would refuse some. Times are Unix milliseconds.
var dialects = map[Dialect]*dialect{
	SQLite: {prepare: true, oneWriter: true, words: []string{
		"{now}", "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
		"{insert}", "INSERT INTO", "{unless present}", " ON CONFLICT DO NOTHING",
		"{greatest}", "MAX", "{fields and more}", "CAST(fields || ? AS BLOB)",
		"{int}", "INTEGER", "{digest}", "BLOB", "{bytes}", "BLOB", "{engine}", "",
	}},
	PostgreSQL: {numbered: true, words: []string{
		"{now}", "CAST(EXTRACT(EPOCH FROM statement_timestamp()) * 1000 AS BIGINT)",
		"{insert}", "INSERT INTO", "{unless present}", " ON CONFLICT DO NOTHING",
		"{greatest}", "GREATEST", "{fields and more}", "fields || ?",
		"{int}", "BIGINT", "{digest}", "BYTEA", "{bytes}", "BYTEA", "{engine}", "",
	}},
	MySQL: {prepare: true, inlineIndexes: true, limitsDeletes: true, words: []string{
		"{now}", "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01 00:00:00', UTC_TIMESTAMP(3)) DIV 1000)",
		"{insert}", "INSERT IGNORE INTO", "{unless present}", "",
		"{greatest}", "GREATEST", "{fields and more}", "CONCAT(fields, ?)",
		"{int}", "BIGINT", "{digest}", "BINARY(32)", "{bytes}", "LONGBLOB", "{engine}", " ENGINE=InnoDB",
	}},
}

func (d *dialect) render(template, prefix string) string {
	text := strings.NewReplacer(d.words...).Replace(template)
	text = strings.ReplaceAll(text, "@", prefix)
	for n := 1; d.numbered && strings.Contains(text, "?"); n++ {
		text = strings.Replace(text, "?", "$"+strconv.Itoa(n), 1)
	}
	return text
}

// contended reports whether a statement did nothing because another was in its
// way. Without the drivers' types, that takes their messages.
func contended(err error) bool {
	if err == nil {
		return false
	}
	var postgres interface{ SQLState() string }
	if errors.As(err, &postgres) {
		return postgres.SQLState() == "40001" || postgres.SQLState() == "40P01"
	}
	text := err.Error()
	return strings.Contains(text, "is locked") || strings.Contains(text, "SQLITE_BUSY") || strings.Contains(text, "Deadlock found")
}
