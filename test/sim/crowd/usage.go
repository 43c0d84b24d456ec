package crowd

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

func processCPU() time.Duration { return readClock(unix.CLOCK_PROCESS_CPUTIME_ID) }

func threadCPU() time.Duration { return readClock(unix.CLOCK_THREAD_CPUTIME_ID) }

func readClock(clock int32) time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(clock, &now) // Linux always has both clocks
	return time.Duration(now.Nano())
}

func heapBytes() int {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// collect frees the garbage, and returns its share of a collection's CPU time.
// Without that a short phase in a large heap would get its garbage for nothing.
func collect() (owed time.Duration) {
	before := heapBytes()
	began := processCPU()
	runtime.GC()
	took := processCPU() - began
	live := heapBytes()
	share := float64(max(before-live, 0)) / float64(live)
	return time.Duration(min(share, 1) * float64(took))
}
