package webtest

import (
	"bytes"
	"os"
	"os/exec"
	"testing"
)

// A Program is a server in a process of its own.
type Program struct {
	cmd    *exec.Cmd
	output bytes.Buffer
	ended  chan struct{}
}

// Start runs cmd until the test ends, and waits for it to listen on the port.
func Start(t testing.TB, cmd *exec.Cmd, port int) *Program {
	t.Helper()
	p := &Program{cmd: cmd, ended: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		_ = cmd.Wait() // Stop gives the exit code
	}()
	t.Cleanup(func() { p.Stop(os.Kill) })
	if !AwaitPort(port, p.ended) {
		output, _ := p.Stop(os.Kill)
		t.Fatalf("%v did not listen:\n%s", cmd, output)
	}
	return p
}

// Stop sends the signal, and returns what the program printed and its exit code.
func (p *Program) Stop(signal os.Signal) (output string, code int) {
	_ = p.cmd.Process.Signal(signal) // it may have ended already
	<-p.ended
	return p.output.String(), p.cmd.ProcessState.ExitCode()
}
