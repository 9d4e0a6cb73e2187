package main

import (
	"context"
	"database/sql"
	"errors"
	"strconv"

	formsauth "github.com/formsauth/formsauth/core"
)

var errNoAccount = errors.New("there is no such account")

// An account is one user's row.
type account struct {
	ID          int64  `json:"id"`
	Name        string `json:"name"`
	DisplayName string `json:"displayName"`
	Admin       bool   `json:"admin"`

	passwordHash, totpSecret string
}

// HasSecondFactor reports whether signing in takes a code too.
func (a account) HasSecondFactor() bool { return a.totpSecret != "" }

// login names the user by ID, which never changes and is never someone else's.
func (a account) login() formsauth.Login {
	who := formsauth.Login{Name: strconv.FormatInt(a.ID, 10), UserData: a.DisplayName}
	if a.Admin {
		who.Roles = []string{"admin"}
	}
	return who
}

// accounts is their table. A method that reports whether it has changed a row
// decides in one statement, so that of two requests in a race only one wins.
type accounts struct{ db *sql.DB }

const selectAccounts = `SELECT id, name, display_name, admin, password_hash, totp_secret FROM accounts `

func scanAccount(row interface{ Scan(...any) error }) (a account, err error) {
	err = row.Scan(&a.ID, &a.Name, &a.DisplayName, &a.Admin, &a.passwordHash, &a.totpSecret)
	if errors.Is(err, sql.ErrNoRows) {
		err = errNoAccount
	}
	return a, err
}

func (t accounts) byName(ctx context.Context, name string) (account, error) {
	return scanAccount(t.db.QueryRowContext(ctx, selectAccounts+`WHERE name = ?`, name))
}

// byID takes the ID as a login's Name spells it.
func (t accounts) byID(ctx context.Context, id string) (account, error) {
	return scanAccount(t.db.QueryRowContext(ctx, selectAccounts+`WHERE id = ?`, id))
}

func (t accounts) newest(ctx context.Context, limit int) ([]account, error) {
	rows, err := t.db.QueryContext(ctx, selectAccounts+`ORDER BY id DESC LIMIT ?`, limit)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var list []account
	for rows.Next() {
		a, err := scanAccount(rows)
		if err != nil {
			return nil, err
		}
		list = append(list, a)
	}
	return list, rows.Err()
}

// create fills in a's ID, unless the name is taken.
func (t accounts) create(ctx context.Context, a *account) (created bool, err error) {
	err = t.db.QueryRowContext(ctx, `INSERT INTO accounts (name, display_name, password_hash) VALUES (?, ?, ?)
		ON CONFLICT (name) DO NOTHING RETURNING id`, a.Name, a.DisplayName, a.passwordHash).Scan(&a.ID)
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}

// setPassword changes nothing if the password has changed since a was read.
func (t accounts) setPassword(ctx context.Context, a account, hash string) (changed bool, err error) {
	return t.change(ctx, `UPDATE accounts SET password_hash = ? WHERE id = ? AND password_hash = ?`, hash, a.ID, a.passwordHash)
}

// setSecret changes nothing if the second factor has changed since a was read. The
// empty secret turns it off.
func (t accounts) setSecret(ctx context.Context, a account, secret string, usedStep int64) (changed bool, err error) {
	return t.change(ctx, `UPDATE accounts SET totp_secret = ?, totp_step = ? WHERE id = ? AND totp_secret = ?`, secret, usedStep, a.ID, a.totpSecret)
}

// useStep spends a time step's code, and with it all older ones.
func (t accounts) useStep(ctx context.Context, a account, step int64) (unused bool, err error) {
	return t.change(ctx, `UPDATE accounts SET totp_step = ?1 WHERE id = ?2 AND totp_secret = ?3 AND totp_step < ?1`, step, a.ID, a.totpSecret)
}

func (t accounts) makeAdmin(ctx context.Context, name string) error {
	found, err := t.change(ctx, `UPDATE accounts SET admin = 1 WHERE name = ?`, name)
	if err == nil && !found {
		return errNoAccount
	}
	return err
}

func (t accounts) remove(ctx context.Context, a account) error {
	_, err := t.db.ExecContext(ctx, `DELETE FROM accounts WHERE id = ?`, a.ID)
	return err
}

func (t accounts) change(ctx context.Context, statement string, args ...any) (bool, error) {
	result, err := t.db.ExecContext(ctx, statement, args...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}
