package daemon

import (
	"errors"
	"fmt"
	"math"

	"github.com/prometheus/procfs"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// spareDescriptors are kept from new ports, so that the daemon can still answer, and close a port.
const spareDescriptors = 24

var errFewDescriptors = errors.New("the daemon is short of file descriptors (too many open files)")

const moreDescriptors = "raise the daemon's limit of open files (LimitNOFILE, or prlimit --nofile)"

// shortageCure is empty unless an error is for want of descriptors.
func shortageCure(err error) string {
	if errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE) {
		return moreDescriptors
	}
	return ""
}

// roomForPorts says how many ports can open at once, each with some receiving sockets.
// Without /proc there is no telling, and each must find out by itself.
func roomForPorts(fanout int) int {
	// A lock, the sockets for control frames and sending, and netlink; for each receiver two sockets and a finisher's queue.
	perPort := 6 + 3*fanout
	var limit unix.Rlimit
	self, err := procfs.Self()
	if err != nil || unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt
	}
	open, err := self.FileDescriptorsLen()
	switch {
	case shortageCure(err) != "":
		return 0
	case err != nil:
		return math.MaxInt
	default:
		return max(int(min(limit.Cur, math.MaxInt32))-open-spareDescriptors, 0) / perPort
	}
}

// openWhileRoom opens ports side by side, and returns for how many there were descriptors.
func openWhileRoom(count, fanout int, open func(i int)) (tried int) {
	for tried < count {
		room := min(roomForPorts(fanout), count-tried)
		if room == 0 {
			break
		}
		var opening errgroup.Group
		opening.SetLimit(atOnce)
		for i := tried; i < tried+room; i++ {
			opening.Go(func() error {
				open(i)
				return nil
			})
		}
		_ = opening.Wait() // each has its own error
		tried += room
	}
	return tried
}

func outOfDescriptors(name string) error {
	return fmt.Errorf("%s cannot open, since %w; %s", name, errFewDescriptors, moreDescriptors)
}
