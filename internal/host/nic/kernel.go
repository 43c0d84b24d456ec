package nic

import (
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// KernelDescribesUDP reports whether the offload header has a type for
// super-frames of UDP, which came with Linux 6.2. A wrong no only costs speed.
var KernelDescribesUDP = sync.OnceValue(func() bool {
	var name unix.Utsname
	if unix.Uname(&name) != nil {
		return false
	}
	var major, minor int
	_, err := fmt.Sscanf(unix.ByteSliceToString(name.Release[:]), "%d.%d", &major, &minor)
	return err == nil && (major > 6 || major == 6 && minor >= 2)
})

// KernelHasSCTP is false until something has used it, where it is a module.
func KernelHasSCTP() bool {
	_, err := os.Stat("/proc/self/net/sctp")
	return err == nil
}
