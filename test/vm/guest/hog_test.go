package guest

import (
	"os"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The first box's memory is the machine's first node. Its service and the process that grows
// are bound to that. The other boxes and the test can use the second node, as if they had their own.

// hogVariable makes the test program a process that grows until it is killed.
const hogVariable = "BRIDGED_HOG"

func grow() {
	const step, bind = 1 << 20, 2
	runtime.LockOSThread() // the policy is the thread's
	firstNode := uint64(1)
	if _, _, errno := unix.Syscall(unix.SYS_SET_MEMPOLICY, bind, uintptr(unsafe.Pointer(&firstNode)), 64); errno != 0 {
		panic(errno)
	}
	for ; ; time.Sleep(10 * time.Millisecond) {
		if _, err := unix.Mmap(-1, 0, step, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS|unix.MAP_POPULATE); err != nil {
			panic(err)
		}
	}
}

func (r *rig) bindServiceToFirstNode() {
	r.shell(`mkdir -p /run/systemd/system/bridged.service.d
		printf '[Service]\nNUMAPolicy=bind\nNUMAMask=0\n' >/run/systemd/system/bridged.service.d/node.conf
		systemctl daemon-reload`)
}

// runOutOfMemory returns when the OOM killer has struck.
func (r *rig) runOutOfMemory() {
	_, _ = attempt(hogVariable + "=1 choom -n 1000 -- " + os.Args[0]) // it is killed
	r.Contains(r.shell("dmesg"), "Out of memory: Killed process")
}
