package servers

import "syscall"

// endWithParent keeps a test that panics from leaving its servers behind.
func endWithParent(attr *syscall.SysProcAttr, signal syscall.Signal) { attr.Pdeathsig = signal }
