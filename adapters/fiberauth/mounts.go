package fiberauth

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gofiber/fiber/v2"
)

// mounts knows the prefixes given to Use and Static. In fiber v2 they need not
// end at a slash: Static("/admin", dir) serves "/adminsecret.txt" as though it
// were "/admin/secret.txt", so the rules must hear of that name too.
type mounts struct{ known atomic.Pointer[prefixes] }

type prefixes struct {
	app      *fiber.App
	handlers uint32 // tells when routes have been added
	paths    []string
}

func (m *mounts) aliases(app *fiber.App, path string) (aliases []string) {
	known := m.known.Load()
	if known == nil || known.app != app || known.handlers != app.HandlersCount() {
		known = prefixesOf(app)
		m.known.Store(known)
	}
	for _, prefix := range known.paths {
		if n := len(prefix); len(path) > n && path[n] != '/' && strings.EqualFold(path[:n], prefix) {
			aliases = append(aliases, path[:n]+"/"+path[n:])
		}
	}
	return aliases
}

// prefixesOf finds the routes that GetRoutes leaves out when it is told to
// filter those of Use: fiber shows no other sign of them.
func prefixesOf(app *fiber.App) *prefixes {
	known := &prefixes{app: app, handlers: app.HandlersCount()}
	count := make(map[string]int)
	for _, route := range app.GetRoutes(false) {
		count[route.Path]++
	}
	for _, route := range app.GetRoutes(true) {
		count[route.Path]--
	}
	for path, n := range count {
		if path = strings.TrimRight(path, "/*"); n > 0 && path != "" && !slices.Contains(known.paths, path) {
			known.paths = append(known.paths, path)
		}
	}
	return known
}
