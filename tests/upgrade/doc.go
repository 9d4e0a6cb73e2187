// Package upgrade tests what a deploy does to the demo: it runs the released
// version beside today's, and kills one and starts it again.
package upgrade
