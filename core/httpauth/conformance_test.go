package httpauth_test

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/formsauth/formsauth/core/adaptertest"
	"github.com/formsauth/formsauth/core/httpauth"
)

func TestConformance(t *testing.T) {
	adaptertest.Run(t, serve)
	adaptertest.RunOptional(t, serve)
}

func serve(app adaptertest.App, l net.Listener) error {
	handler := routes(app)
	if app.Auth != nil {
		handler = httpauth.Middleware(app.Auth)(handler)
	}
	return (&http.Server{Handler: recovering(handler), ErrorLog: app.ErrorLog}).Serve(l)
}

func recovering(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() {
			if recover() != nil {
				http.Error(w, "recovered", http.StatusInternalServerError)
			}
		}()
		next.ServeHTTP(w, r)
	})
}

func routes(app adaptertest.App) http.Handler {
	mux := http.NewServeMux()
	if app.Files != "" {
		mux.Handle("/files/", http.StripPrefix("/files", http.FileServer(http.Dir(app.Files))))
	}
	for _, route := range app.Routes {
		var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if route.Before != nil {
				route.Before(httpauth.User(r))
			}
			if err := route.Handle(call(w, r, app.Files)); err != nil {
				app.ErrorLog.Print(err)
			}
		})
		if route.Recent != 0 {
			handler = httpauth.RequireRecent(route.Recent)(handler)
		}
		if route.Require {
			handler = httpauth.Require(route.Roles...)(handler)
		}
		mux.Handle(strings.TrimSpace(route.Method+" "+route.Path), handler)
	}
	return mux
}

func call(w http.ResponseWriter, r *http.Request, files string) adaptertest.Call {
	return adaptertest.Call{
		User: httpauth.User(r), Context: r.Context(), Writer: w,
		Header: r.Header.Get, FormValue: r.FormValue, AddHeader: w.Header().Add, Status: w.WriteHeader, ResponseHeader: w.Header().Get,
		Text: func(code int, body string) error {
			w.WriteHeader(code)
			_, err := io.WriteString(w, body)
			return err
		},
		JSON:     func(code int, value any) error { w.WriteHeader(code); return json.NewEncoder(w).Encode(value) },
		Redirect: func(to string) error { http.Redirect(w, r, to, http.StatusFound); return nil },
		File:     func(name string) error { http.ServeFile(w, r, filepath.Join(files, name)); return nil },
		Fail:     func(code int) error { http.Error(w, "failed", code); return nil },
	}
}
