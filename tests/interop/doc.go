// Package interop tests the adapters together, on the real frameworks: that
// they share a login, and that no spelling of a path gets past the rules on any
// of them. The load run is in the folder load. The module is not published.
package interop
