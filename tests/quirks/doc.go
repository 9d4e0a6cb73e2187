// Package quirks tests what is peculiar to each framework, beyond the conformance
// suite, and formsauth beside the middleware that each one ships. More of fiber v2
// is tested in its adapter's module, which alone can be built with the older
// fasthttp that fiber v2 asks for.
package quirks
