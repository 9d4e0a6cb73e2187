package main

import (
	"bytes"
	"embed"
	"html/template"
	"log/slog"
	"net/http"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
	"github.com/formsauth/formsauth/jsclient"
)

//go:embed templates static
var files embed.FS

var templates = template.Must(template.ParseFS(files, "templates/*.html"))

// assetPaths lists what every page loads. Those requests are open and passive.
func assetPaths() []string { return []string{"/formsauth.js", "/static"} }

// assets serves the assetPaths.
func assets() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/formsauth.js", jsclient.Handler())
	mux.Handle("/static/{file}", http.FileServerFS(files))
	return mux
}

// A page is what the templates are given.
type page struct {
	App         link
	Apps        []link
	Ticket      formsauth.Ticket
	WarnSeconds float64
	Mode        string

	Count             int    // on the home page
	Username, Problem string // on the login page

	origins []string
}

// A link leads to an app.
type link struct{ Name, Framework, URL string }

func (a *app) newPage(user *formsauth.User, hostHeader string) page {
	d, host := a.demo, hostName(hostHeader)
	p := page{Ticket: user.Ticket(), WarnSeconds: d.warn.Seconds(), Mode: string(d.mode), origins: d.origins(host)}
	for _, other := range d.apps {
		to := link{other.name, other.framework, other.origin(host) + "/"}
		if other == a {
			p.App = to
		} else {
			p.Apps = append(p.Apps, to)
		}
	}
	return p
}

func (p page) render(status int, name string) response {
	var body bytes.Buffer
	if err := templates.ExecuteTemplate(&body, name, p); err != nil {
		slog.Error("rendering a page", "error", err)
		return textResponse(http.StatusInternalServerError, "The page could not be made.")
	}
	r := newResponse(status, "text/html; charset=utf-8", body.Bytes())
	// form-action also governs the redirect after a post, which may lead to another app.
	r.header["Content-Security-Policy"] = "default-src 'self'; object-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action 'self' " + strings.Join(p.origins, " ")
	return r
}
