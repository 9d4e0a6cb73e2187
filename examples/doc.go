// Package examples holds no code of its own. Each folder named for a framework
// is a complete program to copy, accounts is a whole app to start from, demo runs
// four apps on one login, and membership is an ASP.NET site's login page, moved to Go.
package examples
