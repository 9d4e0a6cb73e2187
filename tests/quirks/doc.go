// Package quirks tests what is peculiar to each framework, beyond the conformance
// suite. Those of fiber v2 are in its own module, which alone can be built with
// the older fasthttp that fiber v2 asks for.
package quirks
