// Package sessions tests the session coordinator through its public API, on
// every store and framework.
package sessions
