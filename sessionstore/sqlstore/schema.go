package sqlstore

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

const (
	schemaVersion = 1

	// ourSchema guards a write that no read precedes.
	ourSchema = "(SELECT version FROM @schema) = 1"

	// oneVersion ends a query that joins @schema s. PostgreSQL never analyzes so
	// small a table and guesses at 2,000 rows, enough to make it compile the query
	// to machine code each time.
	oneVersion = " WHERE s.id = 1"

	selectVersion = "SELECT version FROM @schema"
	insertVersion = "{insert} @schema (id, version) VALUES (1, 1){unless present}"
)

type table struct {
	name    string
	columns []string
	indexes []string // each is named after its first column
}

// recordColumns are those of a table of records: see records.go.
var recordColumns = []string{
	"digest {digest} NOT NULL PRIMARY KEY",
	"fields {bytes} NOT NULL",
	"room {int} NOT NULL",
	"revision {int} NOT NULL",
	"expires {int} NOT NULL",
}

var tables = []table{
	{"schema", []string{"id {int} NOT NULL PRIMARY KEY", "version {int} NOT NULL"}, nil},
	{"revocations", []string{
		"seq {int} NOT NULL PRIMARY KEY",
		"nonce {int} NOT NULL",
		"kind {int} NOT NULL",
		"subject {bytes} NOT NULL",
		"digest {digest} NOT NULL",
		"cutoff {bytes} NOT NULL",
		"written {int} NOT NULL",
		"expires {int} NOT NULL",
	}, []string{"digest, seq", "expires"}},
	{"sessions", recordColumns, []string{"expires"}},
	{"logins", recordColumns, []string{"expires"}},
}

// ddl returns the templates that create the tables. The version comes last, so
// that it vouches for the rest.
func (d *dialect) ddl() (templates []string) {
	for _, t := range tables {
		lines, after := append([]string(nil), t.columns...), []string(nil)
		for _, columns := range t.indexes {
			first, _, _ := strings.Cut(columns, ",")
			if name := "@" + t.name + "_" + first; d.inlineIndexes {
				lines = append(lines, fmt.Sprintf("INDEX %s (%s)", name, columns))
			} else {
				after = append(after, fmt.Sprintf("CREATE INDEX IF NOT EXISTS %s ON @%s (%s)", name, t.name, columns))
			}
		}
		templates = append(templates, fmt.Sprintf("CREATE TABLE IF NOT EXISTS @%s (\n  %s\n){engine}", t.name, strings.Join(lines, ",\n  ")))
		templates = append(templates, after...)
	}
	return append(templates, insertVersion)
}

// Schema returns the statements that [Store.CreateTables] runs, for a migration
// tool. Each ends with a semicolon and a newline.
func (s *Store) Schema() string {
	return s.dialect.render(strings.Join(s.dialect.ddl(), ";\n")+";\n", s.prefix)
}

// CreateTables creates the tables that are missing. It is safe to repeat, and to
// run from several processes at once. If all are there it only reads. It
// refuses the tables of a newer release, and leaves them alone.
func (s *Store) CreateTables(ctx context.Context) error {
	if s.step(ctx, s.checkTables) == nil {
		return nil
	}
	for i, template := range s.dialect.ddl() {
		if err := s.step(ctx, func(ctx context.Context) error { return s.define(ctx, template) }); err != nil {
			return err
		}
		if i == 0 { // the version's table exists now, so an error here is a real one
			if err := s.step(ctx, s.readVersion); err != nil && !errors.Is(err, errNoVersion) {
				return err
			}
		}
	}
	return s.step(ctx, s.checkTables)
}

func (s *Store) step(ctx context.Context, f func(context.Context) error) error {
	_, err := within(ctx, s, "creating the tables", func(ctx context.Context) (struct{}, error) { return struct{}{}, f(ctx) })
	return err
}

// define runs one statement of the schema. On PostgreSQL, IF NOT EXISTS fails
// if another process creates the same thing meanwhile, and then passes.
func (s *Store) define(ctx context.Context, template string) error {
	run := func() error {
		_, err := s.db.ExecContext(ctx, s.dialect.render(template, s.prefix))
		return err
	}
	if s.retry(ctx, run) == nil {
		return nil
	}
	return s.retry(ctx, run)
}

func (s *Store) checkTables(ctx context.Context) error {
	template := selectVersion
	for _, t := range tables[1:] {
		template += " LEFT JOIN @" + t.name + " ON 1 = 0"
	}
	_, err := query(ctx, s, template, noColumns)
	return err
}

func (s *Store) readVersion(ctx context.Context) error {
	_, err := query(ctx, s, selectVersion, noColumns)
	return err
}

func noColumns(*struct{}) []any { return nil }

var (
	errNoVersion   = errors.New("the tables are not set up: call CreateTables, or run the statements of Schema")
	errOtherSchema = errors.New("the tables belong to a newer release")
)

func checkVersion(version int64) error {
	switch version {
	case schemaVersion:
		return nil
	case 0:
		return errNoVersion
	}
	return fmt.Errorf("%w: their schema has version %d and this release knows %d, so upgrade sqlstore", errOtherSchema, version, schemaVersion)
}

// explain adds the cause to the error of a statement that does not fit the tables.
func (s *Store) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	text := strings.ToLower(err.Error())
	noTable := strings.Contains(text, "no such table") || strings.Contains(text, "42p01") || strings.Contains(text, "42s02") ||
		strings.Contains(text, "relation") && strings.Contains(text, "does not exist")
	if !noTable && !strings.Contains(text, "column") {
		return err
	}
	if cause := s.readVersion(ctx); errors.Is(cause, errOtherSchema) {
		return cause
	}
	if noTable {
		return fmt.Errorf("%w (%w)", errNoVersion, err)
	}
	return err
}
