package servers

import (
	"crypto/rand"
	"database/sql"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	_ "github.com/go-sql-driver/mysql" // the driver "mysql"
	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	_ "modernc.org/sqlite"             // the driver "sqlite"
)

// A SQL is a database server. SQLite's is only a folder, which Kill and Start
// must not be called on.
type SQL struct {
	*Process
	Driver string // for sql.Open
	Admin  string // the data source of its administrator; empty for SQLite

	source func(database string) string
}

// NewDatabase creates an empty database, and returns its data source for
// sql.Open. It is safe for concurrent use.
func (s *SQL) NewDatabase() (string, error) {
	name := "test_" + strings.ToLower(rand.Text())
	if s.Admin == "" {
		return s.source(name), nil
	}
	return s.source(name), s.Exec("CREATE DATABASE " + name)
}

// Exec runs statements as the server's administrator.
func (s *SQL) Exec(statements ...string) error {
	db, err := sql.Open(s.Driver, s.Admin)
	if err != nil {
		return err
	}
	defer db.Close()
	for _, statement := range statements {
		if _, err := db.Exec(statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
	}
	return nil
}

// StartSQLite makes a folder for database files. Their data sources are bare
// paths, with every default of the driver's.
func StartSQLite() (*SQL, error) {
	p, err := newProcess("")
	if err != nil {
		return nil, err
	}
	return &SQL{Process: p, Driver: "sqlite", source: func(name string) string { return filepath.Join(p.Dir, name+".db") }}, nil
}

// StartPostgreSQL starts a server with the given settings, such as
// "max_connections=10". It does not wait for the disk, so its data survives
// Kill but not a power cut.
func StartPostgreSQL(settings ...string) (*SQL, error) {
	initdb, err := find("initdb", "postgresql", "/usr/lib/postgresql/*/bin")
	if err != nil {
		return nil, err
	}
	p, err := newProcess(filepath.Join(filepath.Dir(initdb), "postgres"))
	if err != nil {
		return nil, err
	}
	p.ready, p.crash = []string{"ready to accept connections"}, syscall.SIGQUIT
	if err := p.leaveRoot(); err != nil {
		p.Close()
		return nil, err
	}
	if err := p.prepare(initdb, "-D", "data", "-U", "app", "-A", "trust", "-E", "UTF8", "--no-sync"); err != nil {
		return nil, err
	}
	err = p.launch(func(port string) ([]string, error) {
		args := []string{"-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"}
		for _, setting := range append([]string{"max_connections=300"}, settings...) {
			args = append(args, "-c", setting)
		}
		return args, nil
	})
	source := func(name string) string { return "postgres://app@" + p.Addr + "/" + name + "?sslmode=disable" }
	return &SQL{Process: p, Driver: "pgx", Admin: source("postgres"), source: source}, err
}

// leaveRoot gives the server to the user nobody, since PostgreSQL refuses root.
func (p *Process) leaveRoot() error {
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, _ := strconv.Atoi(nobody.Uid)
	gid, _ := strconv.Atoi(nobody.Gid)
	p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return os.Chown(p.Dir, uid, gid)
}

// StartMariaDB starts a server with the given options, such as
// "--max-connections=10". It compares text as Debian's does, without regard to
// case. Its data survives Kill but not a power cut.
func StartMariaDB(options ...string) (*SQL, error) {
	program, err := find("mariadbd", "mariadb-server", "/usr/sbin")
	if err != nil {
		return nil, err
	}
	install, err := find("mariadb-install-db", "mariadb-server", "/usr/bin")
	if err != nil {
		return nil, err
	}
	p, err := newProcess(program)
	if err != nil {
		return nil, err
	}
	p.ready = []string{"ready for connections"}
	if err := p.leaveRoot(); err != nil {
		p.Close()
		return nil, err
	}
	common := []string{
		"--no-defaults", "--datadir=" + filepath.Join(p.Dir, "data"), "--tmpdir=" + p.Dir,
		"--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=2", "--debug-no-sync",
	}
	if err := p.prepare(install, append(common, "--auth-root-authentication-method=normal", "--skip-test-db", "--skip-name-resolve")...); err != nil {
		return nil, err
	}
	err = p.launch(func(port string) ([]string, error) {
		return append(append(common, "--bind-address=127.0.0.1", "--port="+port, "--socket="+filepath.Join(p.Dir, "socket"),
			"--skip-name-resolve", "--max-connections=300", "--character-set-server=utf8mb4", "--collation-server=utf8mb4_general_ci"), options...), nil
	})
	if err != nil {
		return nil, err
	}
	s := &SQL{Process: p, Driver: "mysql", Admin: "root@tcp(" + p.Addr + ")/"}
	s.source = func(name string) string { return "app@tcp(" + p.Addr + ")/" + name }
	// Unlike root, this user is held to read_only.
	if err := s.Exec("CREATE USER app@'127.0.0.1'", "GRANT ALL ON `test\\_%`.* TO app@'127.0.0.1'"); err != nil {
		p.Close()
		return nil, err
	}
	return s, nil
}
