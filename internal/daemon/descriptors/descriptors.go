// Package descriptors keeps new ports from using up the daemon's file descriptors.
package descriptors

import (
	"errors"
	"math"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
)

// spare descriptors are kept from new ports, so that the daemon can still answer, and close a port.
const spare = 24

const raiseLimit = "raise the daemon's limit of open files (LimitNOFILE, or prlimit --nofile)"

// ShortageCure is empty unless an error is for want of descriptors.
func ShortageCure(err error) string {
	if errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE) {
		return raiseLimit
	}
	return ""
}

// NoRoomFor is the error of a port that was not tried.
func NoRoomFor(name string) error {
	return problem.Errorf("%s cannot open, since the daemon is short of file descriptors (too many open files)", name).Cure(raiseLimit)
}

// RoomForPorts says how many ports can open at once, each with some receivers.
// Without /proc there is no telling, and each must find out by itself.
func RoomForPorts(receivers int) int {
	// A lock, the sockets for control frames and sending, and netlink; for each receiver two sockets and a finisher's queue.
	perPort := 6 + 3*receivers
	var limit unix.Rlimit
	self, err := procfs.Self()
	if err != nil || unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt
	}
	open, err := self.FileDescriptorsLen()
	switch {
	case ShortageCure(err) != "":
		return 0
	case err != nil:
		return math.MaxInt
	default:
		return max(int(min(limit.Cur, math.MaxInt32))-open-spare, 0) / perPort
	}
}
