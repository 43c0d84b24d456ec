package guest

import (
	"fmt"
	"os/exec"
	"syscall"
	"testing"

	"bridged/test/harness"
)

// An idle guest's clock leaps from timer to timer, so a wait for the host's disk would freeze a daemon for seconds.
func TestKernelReadsItsDisksWithoutWaiting(t *testing.T) {
	const reads = 200
	r := newRig(t)
	for _, file := range []string{"/usr/bin/bash", harness.Binary} {
		reader := exec.Command("dd", "if="+file, "of=/dev/null", "iflag=direct", "bs=4k", fmt.Sprint("count=", reads))
		r.Contains(string(try(reader.CombinedOutput()).In(r)), fmt.Sprint(reads, "+0 records in"))
		// Starting and ending a process take a few sleeps of their own.
		if sleeps := reader.ProcessState.SysUsage().(*syscall.Rusage).Nvcsw; sleeps > 5 {
			t.Errorf("%d reads of %s slept %d times", reads, file, sleeps)
		}
	}
}
