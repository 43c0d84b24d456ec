package dataplane

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/mono"
)

// coolAfter is how long a source must be quiet to leave the polled set.
const coolAfter = 200 * time.Millisecond

// sleeper waits for frames. Each source in a poll costs time on every sleep,
// and each one in an epoll costs the kernel a callback on every frame, even
// while the worker is busy. So busy sources are polled, and an epoll holds the rest.
type sleeper struct {
	bell, quiet descriptor // an eventfd and the epoll
	polled      []unix.PollFd
	hot         []*source
	// quietStirred is set when the epoll has ended a sleep.
	quietStirred bool
}

func newSleeper() (s sleeper, err error) {
	bell, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return s, err
	}
	quiet, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return s, errors.Join(err, unix.Close(bell))
	}
	return sleeper{bell: descriptor(bell), quiet: descriptor(quiet)}, nil
}

func (s *sleeper) close() { _, _ = s.bell.Close(), s.quiet.Close() }

func (s *sleeper) ring() {
	_, _ = unix.Write(int(s.bell), []byte{1, 0, 0, 0, 0, 0, 0, 0}) // fails only if it is ringing already
}

// setQuiet moves a source into the epoll or out. If that fails it stays where it is, which is only slower.
func (s *sleeper) setQuiet(from *source, quiet bool) {
	operation := unix.EPOLL_CTL_DEL
	if quiet {
		operation = unix.EPOLL_CTL_ADD
	}
	if quiet != from.quiet && unix.EpollCtl(int(s.quiet), operation, int(from.fd), &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(from.fd)}) == nil {
		from.quiet = quiet
	}
}

// sleep waits for a frame, the bell or a timeout, and reports whether a source has an error.
func (s *sleeper) sleep(sources []*source, now mono.Time, timeout time.Duration) (failed bool) {
	s.polled = append(s.polled[:0], unix.PollFd{Fd: int32(s.bell), Events: unix.POLLIN}, unix.PollFd{Fd: int32(s.quiet), Events: unix.POLLIN})
	s.hot = s.hot[:0]
	for _, from := range sources {
		watched := !from.broken && !from.waiting
		if s.setQuiet(from, watched && now.Sub(from.busyAt) > coolAfter); watched && !from.quiet {
			s.polled, s.hot = append(s.polled, unix.PollFd{Fd: int32(from.fd), Events: unix.POLLIN}), append(s.hot, from)
		}
	}
	if _, err := unix.Poll(s.polled, int(timeout.Milliseconds())); err != nil {
		return false // a signal
	}
	if s.polled[0].Revents != 0 {
		var count [8]byte
		_, _ = unix.Read(int(s.bell), count[:])
	}
	for i, from := range s.hot {
		if s.polled[i+2].Revents&^unix.POLLIN != 0 {
			from.clearError()
			failed = true
		}
	}
	if s.quietStirred = s.polled[1].Revents != 0; s.quietStirred {
		failed = s.clearQuietErrors(sources) || failed
	}
	return failed
}

func (s *sleeper) clearQuietErrors(sources []*source) (failed bool) {
	var events [16]unix.EpollEvent
	n, _ := unix.EpollWait(int(s.quiet), events[:], 0) // a signal only means another round
	for _, event := range events[:max(n, 0)] {
		for _, from := range sources {
			if event.Fd == int32(from.fd) && event.Events&^unix.EPOLLIN != 0 {
				from.clearError()
				failed = true
			}
		}
	}
	return failed
}

// clearError reads a socket's error, which clears it. A deleted TAP device's is for good.
func (from *source) clearError() {
	_, err := unix.GetsockoptInt(int(from.fd), unix.SOL_SOCKET, unix.SO_ERROR)
	from.broken = err != nil
}
