package main

import (
	"encoding/json"
	"log/slog"
	"net/http"

	formsauth "github.com/formsauth/formsauth/core"
)

// A route is a guarded page or call. Its handler knows no framework, so all
// four apps can have it.
type route struct {
	methods []string
	path    string
	roles   []string // none means any signed-in user
	handle  func(user *formsauth.User, hostHeader string) response
}

func (a *app) routes() []route {
	get, post := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}
	return []route{
		{get, "/", nil, a.home},
		{get, "/admin", a.demo.adminGuard, a.admin},
		{get, "/api/me", nil, a.me},
		{post, "/api/counter", nil, a.count},
		{post, "/signout-everywhere", nil, a.signOutEverywhere},
	}
}

func (a *app) home(user *formsauth.User, host string) response {
	session, err := a.sessions.Session(user)
	if err != nil {
		return unavailable(err)
	}
	p := a.newPage(user, host)
	p.Count, _ = session.Values["count"].(int)
	return p.render(http.StatusOK, "home.html")
}

func (a *app) admin(user *formsauth.User, host string) response {
	return a.newPage(user, host).render(http.StatusOK, "admin.html")
}

func (a *app) me(user *formsauth.User, _ string) response {
	roles := append([]string{}, user.Ticket().Roles...)
	return jsonResponse(map[string]any{"name": user.Name(), "roles": roles, "app": a.name})
}

func (a *app) count(user *formsauth.User, _ string) response {
	a.sessions.counting.Lock()
	defer a.sessions.counting.Unlock()
	session, err := a.sessions.Session(user)
	if err != nil {
		return unavailable(err)
	}
	count, _ := session.Values["count"].(int)
	count++
	session.Values["count"] = count
	// The session saves itself, but only SaveNow tells the handler of an outage.
	if err := a.sessions.SaveNow(user); err != nil {
		return unavailable(err)
	}
	return jsonResponse(map[string]any{"count": count})
}

func (a *app) signOutEverywhere(user *formsauth.User, host string) response {
	if err := user.SignOutEverywhere(); err != nil {
		return unavailable(err)
	}
	return response{http.StatusSeeOther, map[string]string{"Location": a.demo.loginURL(hostName(host))}, nil}
}

// A response is a handler's answer, for the framework to send.
type response struct {
	status int
	header map[string]string
	body   []byte
}

func newResponse(status int, contentType string, body []byte) response {
	return response{status, map[string]string{"Content-Type": contentType, "X-Content-Type-Options": "nosniff"}, body}
}

func textResponse(status int, text string) response {
	return newResponse(status, "text/plain; charset=utf-8", []byte(text+"\n"))
}

func jsonResponse(fields map[string]any) response {
	body, _ := json.Marshal(fields) // strings and numbers cannot fail
	return newResponse(http.StatusOK, "application/json", append(body, '\n'))
}

func unavailable(err error) response {
	slog.Error("a store is down", "error", err)
	return textResponse(http.StatusServiceUnavailable, "The store is down. Try again shortly.")
}

// write sends the response on net/http, and so on gin and echo.
func (r response) write(w http.ResponseWriter) {
	for name, value := range r.header {
		w.Header().Set(name, value)
	}
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body) // fails only if the client has left
}
