package procs

import (
	"fmt"
	"syscall"

	"github.com/prometheus/procfs"

	"bridged/internal/demo/lab"
)

// Freeze stops the process until it gets SIGCONT. Its threads may run on for
// a while after the signal, so this waits for each.
func Freeze(p *lab.Process) error {
	p.Signal(syscall.SIGSTOP)
	return p.Lab.Wait(func() error {
		threads, err := procfs.AllThreads(p.PID())
		for _, thread := range threads {
			if stat, err := thread.Stat(); err == nil && stat.State != "T" { // a thread may have ended
				return fmt.Errorf("thread %d is in state %s", thread.PID, stat.State)
			}
		}
		return err
	})
}
