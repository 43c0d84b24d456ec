package guest

import (
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/host/resident"
)

// hogVariable makes the test program a process that grows until it is killed.
const hogVariable = "BRIDGED_HOG"

func grow() {
	const step = 1 << 20
	for ; ; time.Sleep(10 * time.Millisecond) {
		if _, err := unix.Mmap(-1, 0, step, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_POPULATE); err != nil {
			panic(err)
		}
	}
}

// runOutOfMemory returns when the OOM killer has struck.
func (r *rig) runOutOfMemory() {
	_, _ = attempt(hogVariable + "=1 choom -n 1000 -- " + os.Args[0]) // it is killed
	r.Contains(r.shell("dmesg"), "Out of memory: Killed process")
}

// stayResident keeps the test's own waits for memory from counting as the bridge's.
func (r *rig) stayResident() {
	r.OK(resident.Lock(), resident.AvoidOOMKiller())
	debug.SetGCPercent(-1)
	room := make([]byte, 64<<20)
	for page := 0; page < len(room); page += os.Getpagesize() {
		room[page] = 1
	}
	runtime.GC()
}
