// Package examples holds no code of its own. Each folder named for a framework
// is a complete program to copy, and demo runs four apps on one login.
package examples
