package site

import (
	"net/http"
	"net/url"
	"slices"
)

// An Origin says whose page sent an unsafe request.
type Origin uint8

// The kinds of Origin.
const (
	Trusted Origin = iota // or the request is safe, or no browser's
	Foreign
	Hidden // the browser does not say, as over plain HTTP with "Referrer-Policy: no-referrer"
)

// OriginOf judges a request. The test is that of [http.CrossOriginProtection],
// which cannot be called without an [http.Request].
func (s *Site) OriginOf(r Request, method, path string) Origin {
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodOptions:
		return Trusted
	}
	fetchSite := r.Header("Sec-Fetch-Site")
	if fetchSite == "same-origin" || fetchSite == "none" {
		return Trusted
	}
	switch origin := r.Header("Origin"); {
	case fetchSite == "" && (origin == "" || isOriginOf(origin, r.Host())),
		slices.Contains(s.Trusted, origin), slices.Contains(s.Exempt, path):
		return Trusted
	case fetchSite == "" && origin == "null":
		return Hidden
	}
	return Foreign
}

func isOriginOf(origin, host string) bool {
	// What browsers send needs no parser, and so no allocation.
	if scheme := origin[:max(0, len(origin)-len(host))]; (scheme == "https://" || scheme == "http://") && origin[len(scheme):] == host {
		return true
	}
	u, err := url.Parse(origin)
	return err == nil && u.Host == host
}
