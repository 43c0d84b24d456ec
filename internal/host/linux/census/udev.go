package census

import (
	"bytes"
	"fmt"
	"os"
	"sync"

	"bridged/internal/host/nic"
)

const udevSocket = "/run/udev/control"

// udevIsHere reports whether udev serves this network namespace, which then lists its socket.
// A container may share the namespace, and not see udev's files.
var udevIsHere = sync.OnceValue(func() bool {
	if _, err := os.Stat(udevSocket); err != nil {
		return false
	}
	sockets, _ := os.ReadFile("/proc/self/net/unix") // without /proc there is no udev either
	return bytes.Contains(sockets, []byte(" "+udevSocket+"\n"))
})

// AwaitsUdev reports whether udev has yet to finish with the interface.
func AwaitsUdev(i *nic.Interface) bool {
	if !udevIsHere() {
		return false
	}
	record, err := os.ReadFile(fmt.Sprint("/run/udev/data/n", i.Index))
	if err != nil {
		return os.IsNotExist(err)
	}
	return bytes.Contains(record, []byte("E:ID_RENAMING=1")) || bytes.Contains(record, []byte("E:ID_PROCESSING=1"))
}
