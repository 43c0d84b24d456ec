package procs

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/prometheus/procfs"

	"bridged/internal/demo/lab"
)

// Usage is what a process has taken of the machine.
type Usage struct {
	CPU time.Duration
	// Memory is resident bytes, mapped rings included.
	Memory      int
	Descriptors int
}

// UsageOf reads a process's figures.
func UsageOf(p *lab.Process) (usage Usage, err error) {
	process, err := procfs.NewProc(p.PID())
	if err != nil {
		return usage, err
	}
	status, err := process.NewStatus()
	if err != nil {
		return usage, err
	}
	usage.Memory = int(status.VmRSS)
	// The scheduler counts nanoseconds, where the process's own times are sampled at ticks.
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.PID())) // the pattern is sound
	for _, thread := range threads {
		var ran int64
		if text, err := os.ReadFile(thread); err == nil { // a thread may have ended
			_, _ = fmt.Sscan(string(text), &ran)
		}
		usage.CPU += time.Duration(ran)
	}
	usage.Descriptors, err = process.FileDescriptorsLen()
	return usage, err
}
