package httpauth_test

import (
	"cmp"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/core/httpauth"
)

func Example() {
	keys, err := formsauth.NewKeyRing(formsauth.GenerateKey()) // a real app keeps its key
	if err != nil {
		log.Fatal(err)
	}
	auth, err := formsauth.New(formsauth.Config{Codec: keys})
	if err != nil {
		log.Fatal(err)
	}

	mux := http.NewServeMux()
	mux.HandleFunc("POST /login", func(w http.ResponseWriter, r *http.Request) {
		user := httpauth.User(r) // check the password first
		if err := user.SignIn(formsauth.Login{Name: "ada", Roles: []string{"admin"}}); err != nil {
			http.Error(w, "Cannot sign in.", http.StatusInternalServerError)
			return
		}
		http.Redirect(w, r, user.ReturnURL(), http.StatusSeeOther)
	})
	mux.Handle("GET /admin", httpauth.Require("admin")(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprint(w, "Hello, ", httpauth.User(r).Name())
	})))
	app := httpauth.Middleware(auth)(mux)

	// A browser asks for the page, signs in, and comes back.
	var cookies []*http.Cookie
	for _, step := range [][2]string{{"GET", "/admin"}, {"POST", "/login?ReturnUrl=%2Fadmin"}, {"GET", "/admin"}} {
		r := httptest.NewRequest(step[0], step[1], nil)
		for _, cookie := range cookies {
			r.AddCookie(cookie)
		}
		w := httptest.NewRecorder()
		app.ServeHTTP(w, r)
		cookies = w.Result().Cookies()
		fmt.Println(w.Code, cmp.Or(w.Header().Get("Location"), w.Body.String()))
	}
	// Output:
	// 302 /login?ReturnUrl=%2Fadmin
	// 303 /admin
	// 200 Hello, ada
}
