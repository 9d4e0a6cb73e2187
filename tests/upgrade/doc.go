// Package upgrade runs the released version beside today's, as a fleet does
// during a deploy.
package upgrade
