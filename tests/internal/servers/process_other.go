//go:build !linux

package servers

import "syscall"

// endWithParent does nothing: only Linux can signal a child when its parent ends.
func endWithParent(*syscall.SysProcAttr, syscall.Signal) {}
