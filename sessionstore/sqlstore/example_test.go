package sqlstore_test

import (
	"context"
	"database/sql"
	"log"
	"net/http"
	"os"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
	"github.com/formsauth/formsauth/sessionstore/sqlstore"
)

// Sign-outs survive a restart, and reach every process on this database within
// a second. The app imports the driver, here _ "github.com/jackc/pgx/v5/stdlib".
func Example() {
	db, err := sql.Open("pgx", os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	store, err := sqlstore.New(sqlstore.Config{DB: db, Dialect: sqlstore.PostgreSQL})
	if err != nil {
		log.Fatal(err)
	}
	if err := store.CreateTables(context.Background()); err != nil {
		log.Fatal(err)
	}
	keys, err := formsauth.NewKeyRing(os.Getenv("FORMSAUTH_KEY"))
	if err != nil {
		log.Fatal(err)
	}
	auth, err := formsauth.New(formsauth.Config{Codec: keys, Revocations: store})
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe("localhost:8080", httpauth.Middleware(auth)(http.DefaultServeMux)))
}
