package nic

import (
	"bytes"
	"fmt"
	"os"
	"sync"
)

// udevIsHere reports whether udev serves this network namespace, which then lists its socket.
var udevIsHere = sync.OnceValue(func() bool {
	sockets, _ := os.ReadFile("/proc/self/net/unix") // without /proc there is no udev either
	return bytes.Contains(sockets, []byte(" /run/udev/control\n"))
})

// AwaitsUdev reports whether udev has yet to finish with the interface. It cannot rename one that is up.
func (i *Interface) AwaitsUdev() bool {
	if !udevIsHere() {
		return false
	}
	record, err := os.ReadFile(fmt.Sprint("/run/udev/data/n", i.Index))
	if err != nil {
		return os.IsNotExist(err)
	}
	return bytes.Contains(record, []byte("E:ID_RENAMING=1")) || bytes.Contains(record, []byte("E:ID_PROCESSING=1"))
}
