package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/formsauth/formsauth/adapters/ginauth"
	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/sessionstore/sqlstore"
)

const (
	remembered  = 14 * 24 * time.Hour // how long "remember me" lasts without a visit
	maxLifetime = 30 * 24 * time.Hour // when any login ends, however active
	maxDevices  = 10                  // a further sign-in ends the oldest
)

// An app is what the handlers share.
type app struct {
	auth             *formsauth.Auth
	accounts         accounts
	passwords, codes *attempts
	metrics          *metrics
	production       bool
	recent           time.Duration
	log              *slog.Logger
	now              func() time.Time
}

func newApp(ctx context.Context, s settings, db *sql.DB, log *slog.Logger, now func() time.Time) (*app, error) {
	a := &app{
		accounts: accounts{db}, metrics: newMetrics(), production: s.production, recent: s.recent, log: log, now: now,
		passwords: newAttempts(10, time.Minute, now),
		codes:     newAttempts(5, 15*time.Minute, now), // six digits are easier to guess
	}
	store, err := sqlstore.New(sqlstore.Config{DB: db, Dialect: sqlstore.SQLite, Logger: log})
	if err != nil {
		return nil, err
	}
	if err := store.CreateTables(ctx); err != nil {
		return nil, err
	}
	if s.key == "" {
		if s.key, err = developmentKey(ctx, db); err != nil {
			return nil, err
		}
	}
	keys, err := formsauth.NewKeyRing(s.key)
	if err != nil {
		return nil, fmt.Errorf("FORMSAUTH_KEY: %w", err)
	}

	config := formsauth.Config{
		Codec:           keys,
		Timeout:         s.timeout,
		MaxLifetime:     maxLifetime,
		StrictLoginPage: true,
		Revocations:     store,
		Logins:          store,
		MaxLogins:       maxDevices,
		CheckAccount:    a.checkAccount,
		OnRefusal:       a.onRefusal,
		OnEvent:         a.onEvent,
		Logger:          log,
		Now:             now,
	}
	if !s.production {
		config.InsecureCookies = true
		config.CookieName = "accounts" // all ports of localhost share their cookies
	}
	a.auth, err = formsauth.New(config)
	return a, err
}

// checkAccount brings a login in line with its row, however that was changed.
func (a *app) checkAccount(ctx context.Context, t formsauth.Ticket) (roles []string, err error) {
	acct, err := a.accounts.byID(ctx, t.Name)
	if errors.Is(err, errNoAccount) {
		return nil, formsauth.ErrAccountRefused
	}
	return acct.login().Roles, err
}

// account returns the signed-in user's.
func (a *app) account(c *gin.Context) (account, error) {
	return a.accounts.byID(c.Request.Context(), ginauth.User(c).Name())
}
