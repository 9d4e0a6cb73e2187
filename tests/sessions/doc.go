// Package sessions tests the session coordinator through its public API, on the
// stores that need no server.
package sessions
