package site

import (
	"net/http"
	"net/url"
	"slices"
)

// IsCrossOrigin reports whether an unsafe request comes from a page that this
// app does not trust. The test is that of [http.CrossOriginProtection], which
// cannot be called without an [http.Request].
func (s *Site) IsCrossOrigin(r Request, method, path string) bool {
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodOptions:
		return false
	}
	fetchSite := r.Header("Sec-Fetch-Site")
	if fetchSite == "same-origin" || fetchSite == "none" {
		return false
	}
	origin := r.Header("Origin")
	if fetchSite == "" && (origin == "" || isOriginOf(origin, r.Host())) {
		return false
	}
	return !slices.Contains(s.Trusted, origin) && !slices.Contains(s.Exempt, path)
}

func isOriginOf(origin, host string) bool {
	// What browsers send needs no parser, and so no allocation.
	if scheme := origin[:max(0, len(origin)-len(host))]; (scheme == "https://" || scheme == "http://") && origin[len(scheme):] == host {
		return true
	}
	u, err := url.Parse(origin)
	return err == nil && u.Host == host
}
