package memory

// memory.go is a symbolic link to the coordinator's default store. That package
// is internal to another module, and the tests want the real one.
