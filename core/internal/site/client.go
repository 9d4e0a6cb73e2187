package site

import "strings"

// IsFromScript reports whether a request shows that no page would come of it.
func IsFromScript(r Request) bool {
	if mode := r.Header("Sec-Fetch-Mode"); mode != "" {
		return mode != "navigate"
	}
	// Android's web views put the app's name in X-Requested-With when they
	// navigate, and some clients offer h2c with any request.
	requestedWith, upgrade := r.Header("X-Requested-With"), r.Header("Upgrade")
	if requestedWith != "" && !strings.Contains(requestedWith, ".") || upgrade != "" && !strings.EqualFold(upgrade, "h2c") {
		return true
	}
	accept := strings.ToLower(r.Header("Accept"))
	return !strings.HasPrefix(accept, "text/html") &&
		(strings.Contains(accept, "json") || strings.Contains(accept, "text/event-stream"))
}
