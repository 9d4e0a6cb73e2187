package main

import (
	"context"
	"net/http"

	"github.com/formsauth/formsauth/core/httpauth"
)

type claimsKey struct{}

func httpApp(s setup, saw *sink) http.Handler {
	var page http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case s.auth != nil:
			saw.name = s.handle(httpauth.User(r))
		case s.peer == withJWT:
			saw.name = r.Context().Value(claimsKey{}).(*claims).Subject
		case s.peer == withGorilla:
			saw.name = readGorilla(r)
		default:
			saw.name = ""
		}
		w.WriteHeader(http.StatusNoContent)
	})
	if s.require {
		page = httpauth.Require("editor")(page)
	}
	mux := http.NewServeMux()
	mux.Handle("GET "+path, page)

	switch {
	case s.auth != nil:
		return httpauth.Middleware(s.auth)(mux)
	case s.peer == withJWT:
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			c := readJWT(must(r.Cookie(peerCookie)).Value)
			mux.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), claimsKey{}, c)))
		})
	}
	return mux
}
