// Package apps serves one description of an app on each framework.
package apps

import (
	"fmt"
	"net"
	"slices"
	"strings"

	formsauth "github.com/formsauth/formsauth/core"
)

// An App has the adapter's Middleware, and then its routes and mounts.
type App struct {
	Auth   *formsauth.Auth
	Routes []Route
	Mounts []Mount
}

// A Route answers GET with text.
type Route struct {
	Path    string // may end in "/:id", or in "/*" for all below it
	Require bool
	Answer  func(user *formsauth.User, id string) string
}

// A Mount is a folder for the framework's file server. One at "/" comes last.
type Mount struct{ Prefix, Dir string }

// A Framework is one of the six, with some choice of its options.
type Framework struct {
	Name  string
	Build func(App) Server
}

// A Server serves until its listener is closed.
type Server interface{ Serve(net.Listener) error }

// Defaults returns a framework for each adapter, with no options.
func Defaults() []Framework {
	return []Framework{
		{"ServeMux", onServeMux},
		{"gin", onGin(nil)},
		{"echo", onEcho(nil)},
		{"echov5", onEchoV5(nil)},
		{"fiber", onFiber(nil)},
		{"fiberv3", onFiberV3(nil)},
	}
}

// PathVariants returns each framework under every combination of the options
// that change how its router or its file server reads a path.
func PathVariants() []Framework {
	return slices.Concat(
		[]Framework{{"ServeMux", onServeMux}},
		combine("chi", onChi, "CleanPath", "StripSlashes"),
		combine("gin", onGin, "UseRawPath", "UseEscapedPath", "RemoveExtraSlash", "RedirectFixedPath"),
		combine("echo", onEcho, "RemoveTrailingSlash", "UnescapeFiles", "StaticMiddleware"),
		combine("echov5", onEchoV5, "UseEscapedPathForMatching", "UnescapePathParamValues", "UnescapeFiles", "StaticMiddleware"),
		combine("fiber", onFiber, "CaseSensitive", "StrictRouting", "UnescapePath", "FilesystemMiddleware"),
		combine("fiberv3", onFiberV3, "CaseSensitive", "StrictRouting", "UnescapePath"),
	)
}

// options are the ones that are on.
type options map[string]bool

func combine(name string, on func(options) func(App) Server, names ...string) (all []Framework) {
	for bits := range 1 << len(names) {
		label, chosen := []string{name}, options{}
		for i, option := range names {
			if bits>>i&1 == 1 {
				label, chosen[option] = append(label, option), true
			}
		}
		all = append(all, Framework{strings.Join(label, ","), on(chosen)})
	}
	return all
}

// Start serves app on a free loopback port.
func (f Framework) Start(app App) (addr string, stop func(), err error) {
	server := f.Build(app)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, fmt.Errorf("starting %s: %w", f.Name, err)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(l) // clients see a failure
	}()
	return l.Addr().String(), func() { _ = l.Close(); <-done }, nil
}
