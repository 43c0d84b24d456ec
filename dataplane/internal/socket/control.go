package socket

import (
	"bytes"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// controlBuffer holds a window of updates and a round of jumbo probes.
const controlBuffer = 512 << 10

// Control receives an interface's control frames, apart from the data. It waits in Go's own poller.
type Control struct {
	FD   FD
	file *os.File
}

// OpenControl returns a socket that receives at once.
func OpenControl(index int) (*Control, error) {
	fd, err := open(
		func(fd FD) error { return fd.enable(unix.PACKET_IGNORE_OUTGOING, unix.PACKET_AUXDATA) },
		controlFilter().attach,
		func(fd FD) error { return fd.bind(index, allProtocols) },
	)
	if err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	fd.setReceiveBuffer(controlBuffer)
	file := os.NewFile(uintptr(fd), "control socket")
	// Only a file that the poller has taken accepts a deadline. Read could not wait for any other.
	if err := file.SetReadDeadline(time.Time{}); err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("control socket: %w", err)
	}
	return &Control{FD: fd, file: file}, nil
}

// Read calls take with a copy of each frame, until StopAfter ends it. If the interface
// goes down it calls wentDown once, and frames come again when the interface is up.
func (c *Control) Read(take func(frame []byte), wentDown func()) {
	waiter, err := c.file.SyscallConn()
	if err != nil {
		return // only if closed
	}
	room := make([]byte, ether.TagLen+ether.HeaderLen+wire.MaxMTU)
	var beside envelope
	var n int
	var errno unix.Errno
	read := func(uintptr) bool {
		n, errno = beside.receive(c.FD, room[ether.TagLen:])
		return errno != unix.EAGAIN
	}
	for waiter.Read(read) == nil {
		if errno != 0 {
			wentDown()
			continue
		}
		take(bytes.Clone(beside.tag().Restore(room[:ether.TagLen+n])))
	}
}

// Shut lets no more frames in.
func (c *Control) Shut() { _ = RejectAll.attach(c.FD) } // if that fails, they come until Close

// StopAfter has Read return after some time.
func (c *Control) StopAfter(grace time.Duration) {
	_ = c.file.SetReadDeadline(time.Now().Add(grace)) // does not fail on an open socket
}

// Close is called once Read has returned.
func (c *Control) Close() error { return c.file.Close() }
