package apps

import (
	"io"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/formsauth/formsauth/core/httpauth"
)

func onServeMux(app App) Server {
	mux := http.NewServeMux()
	for _, route := range app.Routes {
		mux.Handle(strings.NewReplacer(":id", "{id}", "*", "").Replace(route.Path), route.handler())
	}
	for _, m := range app.Mounts {
		mux.Handle(m.bare()+"/", m.handler())
	}
	return &http.Server{Handler: httpauth.Middleware(app.Auth)(mux)}
}

func onChi(o options) func(App) Server {
	return func(app App) Server {
		r := chi.NewRouter()
		r.Use(httpauth.Middleware(app.Auth))
		if o["CleanPath"] {
			r.Use(middleware.CleanPath)
		}
		if o["StripSlashes"] {
			r.Use(middleware.StripSlashes)
		}
		for _, route := range app.Routes {
			r.Handle(strings.Replace(route.Path, ":id", "{id}", 1), route.handler())
		}
		for _, m := range app.Mounts {
			r.Handle(m.bare()+"/*", m.handler())
		}
		return &http.Server{Handler: r}
	}
}

func (route Route) handler() http.Handler {
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, route.Answer(httpauth.User(r), r.PathValue("id")))
	})
	if route.Require {
		return httpauth.Require()(handler)
	}
	return handler
}

func (m Mount) bare() string { return strings.TrimSuffix(m.Prefix, "/") }

func (m Mount) handler() http.Handler {
	return http.StripPrefix(m.bare(), http.FileServer(http.Dir(m.Dir)))
}
