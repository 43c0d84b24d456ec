package lab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
)

// raceOptions make a race fatal, and spare each command the detector's second of sleep at its end.
var raceOptions = []string{"GORACE=halt_on_error=1 atexit_sleep_ms=0"}

// Process is a program that runs in a box.
type Process struct {
	Lab    *Lab
	cmd    *exec.Cmd
	output lockedBuffer
	ended  chan struct{}
	err    error
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

// Start runs a program in the namespace. The lab ends it if nothing else does.
func (n *Namespace) Start(environment []string, program string, arguments ...string) (*Process, error) {
	return n.StartWith(nil, environment, program, arguments...)
}

// StartWith is Start with some more open files, from descriptor 3 on.
func (n *Namespace) StartWith(files []*os.File, environment []string, program string, arguments ...string) (*Process, error) {
	p := &Process{Lab: n.Lab, cmd: exec.Command(program, arguments...), ended: make(chan struct{})}
	p.cmd.ExtraFiles = files
	p.cmd.Stdout = &p.output
	p.cmd.Stderr = &p.output
	p.cmd.Env = slices.Concat(os.Environ(), raceOptions, environment)
	// In a group of its own, Ctrl-C reaches only the lab, which then ends things in order.
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if err := n.Do(p.cmd.Start); err != nil {
		return nil, err
	}
	go func() {
		p.err = p.cmd.Wait()
		close(p.ended)
	}()
	n.Lab.OnClose(func() error { p.Kill(); return nil })
	return p, nil
}

// Run runs a program to its end and returns what it printed.
func (n *Namespace) Run(program string, arguments ...string) (string, error) {
	p, err := n.Start(nil, program, arguments...)
	if err != nil {
		return "", err
	}
	err = p.Wait()
	return p.Output(), err
}

// Output returns all that the process has printed.
func (p *Process) Output() string {
	p.output.mu.Lock()
	defer p.output.mu.Unlock()
	return p.output.buffer.String()
}

// PID returns the process ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal does nothing to a process that has ended.
func (p *Process) Signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) }

// Ended reports whether the process is over.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Wait returns an error, with the output, unless the process ends well and in time.
func (p *Process) Wait() error {
	select {
	case <-p.ended:
	case <-time.After(2 * Patience):
		p.Signal(syscall.SIGQUIT) // a Go program then says where it hangs
		time.AfterFunc(time.Second, func() { p.Signal(syscall.SIGKILL) })
		<-p.ended
	}
	if p.err != nil {
		return fmt.Errorf("%s: %w: %s", strings.Join(p.cmd.Args, " "), p.err, p.Output())
	}
	return nil
}

// Kill ends the process without warning.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.ended
}

// Stop asks the process to end, and waits.
func (p *Process) Stop() error {
	p.Signal(syscall.SIGTERM)
	p.Signal(syscall.SIGCONT)
	return p.Wait()
}
