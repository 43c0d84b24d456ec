package worker

import (
	"errors"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
)

// coolAfter is how long a source must be quiet to leave the hot ones.
const coolAfter = 200 * time.Millisecond

// sleeper knows which sources may have frames, and waits for them. Each source in a
// poll costs time on every sleep, and each one in an epoll costs the kernel a callback
// on every frame. So hot sources are read in every round and polled, and an epoll holds the rest.
type sleeper struct {
	bell, epoll socket.FD // an eventfd, and the quiet sources
	hot         []*Source
	quiet       map[socket.FD]*Source
	polled      []unix.PollFd
	events      [socket.BatchSize]unix.EpollEvent
}

func newSleeper() (s sleeper, err error) {
	bell, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return s, err
	}
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return s, errors.Join(err, unix.Close(bell))
	}
	return sleeper{bell: socket.FD(bell), epoll: socket.FD(epoll), quiet: map[socket.FD]*Source{}}, nil
}

func (s *sleeper) close() {
	_ = s.bell.Close()
	_ = s.epoll.Close()
}

func (s *sleeper) wake() {
	_, _ = unix.Write(int(s.bell), []byte{1, 0, 0, 0, 0, 0, 0, 0}) // fails only if it is ringing already
}

func (s *sleeper) add(from *Source) {
	if !s.watch(from) {
		s.hot = append(s.hot, from)
	}
}

func (s *sleeper) remove(from *Source) {
	s.unwatch(from)
	s.hot = slices.DeleteFunc(s.hot, func(other *Source) bool { return other == from })
}

// watch moves a source into the epoll. If that fails it must stay hot, which is only slower.
func (s *sleeper) watch(from *Source) bool {
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(from.FD)}
	err := unix.EpollCtl(int(s.epoll), unix.EPOLL_CTL_ADD, int(from.FD), &event)
	from.port.Fallbacks.Record(fallback.NoEpoll, err)
	if err != nil {
		return false
	}
	s.quiet[from.FD] = from
	return true
}

func (s *sleeper) unwatch(from *Source) {
	if s.quiet[from.FD] == from {
		_ = unix.EpollCtl(int(s.epoll), unix.EPOLL_CTL_DEL, int(from.FD), nil) // it is known to be there
		delete(s.quiet, from.FD)
	}
}

// cool moves the sources that have fallen quiet to the epoll, and leaves broken ones out.
func (s *sleeper) cool(now mono.Time) {
	s.hot = slices.DeleteFunc(s.hot, func(from *Source) bool {
		isQuiet := !from.hold.IsOn && now.Sub(from.busyAt) > coolAfter
		return from.isBroken || isQuiet && s.watch(from)
	})
}

// heat makes the quiet sources hot that have frames, and reports whether one has an error.
func (s *sleeper) heat() (failed bool) {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(s.epoll), uintptr(unsafe.Pointer(&s.events[0])), uintptr(len(s.events)), 0, 0, 0)
	if errno != 0 {
		return false // a signal only means another round
	}
	for _, event := range s.events[:n] {
		from := s.quiet[socket.FD(event.Fd)]
		s.unwatch(from)
		from.busyAt = mono.Now()
		s.hot = append(s.hot, from)
		if event.Events&^unix.EPOLLIN != 0 {
			from.isBroken = !from.FD.ClearError()
			failed = true
		}
	}
	return failed
}

// sleep waits for a frame, the bell or a timeout, and reports whether a source has an error.
func (s *sleeper) sleep(timeout time.Duration) (failed bool) {
	s.polled = append(s.polled[:0], unix.PollFd{Fd: int32(s.bell), Events: unix.POLLIN}, unix.PollFd{Fd: int32(s.epoll), Events: unix.POLLIN})
	for _, from := range s.hot {
		entry := unix.PollFd{Fd: int32(from.FD), Events: unix.POLLIN}
		if from.hold.IsOn {
			entry.Fd = -1 // which poll skips
			timeout = time.Millisecond
		}
		s.polled = append(s.polled, entry)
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
			from.isBroken = !from.FD.ClearError()
			failed = true
		}
	}
	if s.polled[1].Revents != 0 {
		failed = s.heat() || failed
	}
	return failed
}
