package worker

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/internal/base/mono"
)

const (
	// denseGap is the mean time between frames below which they count as dense.
	denseGap   = 3 * time.Microsecond
	paceWindow = 200 * time.Microsecond
)

// pace does for a worker what interrupt moderation does for a NIC. One that keeps up
// with dense frames would be woken for every few, at the cost of the core that fills
// its ring. If it naps instead, it finds a whole batch and nobody has to wake it.
type pace struct {
	since         mono.Time
	frames        int
	dense, behind bool
}

// served counts a batch. A full one may have left frames waiting.
func (p *pace) served(now mono.Time, taken batch) {
	p.frames += taken.frames
	p.behind = p.behind || taken.isFull()
	if elapsed := now.Sub(p.since); elapsed >= paceWindow {
		p.dense = elapsed < time.Duration(p.frames)*denseGap
		p.since = now
		p.frames = 0
	}
}

// endRound reports whether to nap after a round over the sources that found frames.
func (p *pace) endRound() bool {
	caughtUp := !p.behind
	p.behind = false
	return p.dense && caughtUp
}

// nap lasts for the kernel's timer slack, 50 µs by default: too short to tell Go's scheduler.
func nap() {
	shortest := unix.Timespec{Nsec: 1000}
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&shortest)), 0, 0) // a signal only shortens it
}
