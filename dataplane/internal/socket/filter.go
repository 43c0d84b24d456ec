package socket

import (
	"fmt"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/sieve"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

const wholeFrame = 1 << 20

// Before Linux 6.2, sockets that share a port see what is sent on it, whatever their options.
var isArriving = sieve.Not(sieve.Is(sieve.PacketType, unix.PACKET_OUTGOING))

// isForControlSocket is wire.ControlPatterns for the kernel, which has taken the outer tag off by then.
func isForControlSocket() sieve.Condition {
	isTagged := sieve.Not(sieve.Is(bpf.LoadExtension{Num: bpf.ExtVLANTagPresent}, 0))
	isInVLAN := sieve.All(isTagged, sieve.Compare(bpf.LoadExtension{Num: bpf.ExtVLANTag}, bpf.JumpBitsSet, 0xfff))
	var patterns []sieve.Condition
	for _, pattern := range wire.ControlPatterns {
		tests := []sieve.Condition{sieve.Is(sieve.Word(0), uint32(pattern.To>>16)), sieve.Is(sieve.Half(4), uint16(pattern.To))}
		if !pattern.InAnyVLAN {
			tests = append(tests, sieve.Not(isInVLAN))
		}
		if pattern.Marker != 0 {
			tests = append(tests,
				sieve.AtLeast(ether.HeaderLen+4),
				sieve.Is(sieve.Word(ether.TypeOffset), uint32(ether.TypeBridged)<<16|pattern.Marker>>8),
				sieve.Is(sieve.Byte(ether.TypeOffset+4), uint8(pattern.Marker)))
		}
		patterns = append(patterns, sieve.All(tests...))
	}
	// Unicast is done with after one load.
	isToGroup := sieve.Compare(sieve.Byte(0), bpf.JumpBitsSet, 1)
	return sieve.All(isToGroup, sieve.Any(patterns...))
}

func controlFilter() []bpf.Instruction {
	return sieve.All(isArriving, isForControlSocket()).Program(wholeFrame, 0)
}

// DataFilter keeps all other frames, but for those that come by way of a finisher.
func DataFilter(on *netdev.Attachment) []bpf.Instruction {
	elsewhere := isForControlSocket()
	if len(on.Finisher) > 0 {
		elsewhere = sieve.Any(elsewhere, sieve.MayBeUnfinished(on.TrustsUDP))
	}
	return sieve.All(isArriving, sieve.Not(elsewhere)).Program(wholeFrame, 0)
}

var rejectAll = []bpf.Instruction{bpf.RetConstant{}}

// filterKind names the filter that a Reader has.
type filterKind uint8

const (
	rejectingFilter filterKind = iota
	classicFilter
	cacheFilter
)

// Shut lets no more frames in. The calls that set a filter must not overlap, but may run beside the reading.
func (r *Reader) Shut() error {
	return r.setFilter(rejectingFilter, func() error { return r.FD.attachFilter(rejectAll) })
}

// SetClassicFilter takes a program of DataFilter, which must be the same each time.
func (r *Reader) SetClassicFilter(program []bpf.Instruction) error {
	return r.setFilter(classicFilter, func() error { return r.FD.attachFilter(program) })
}

// SetCacheFilter takes the kernel cache's program for sockets.
func (r *Reader) SetCacheFilter(program netdev.Program) error {
	return r.setFilter(cacheFilter, func() error {
		return unix.SetsockoptInt(int(r.FD), unix.SOL_SOCKET, unix.SO_ATTACH_BPF, program.FD())
	})
}

// setFilter does nothing if the socket has that filter. The kernel charges a new one to
// net.core.optmem_max before it frees the old, and before Linux 6.8 the cache's does not fit twice.
func (r *Reader) setFilter(wanted filterKind, attach func() error) error {
	if r.filter == wanted {
		return nil
	}
	if err := attach(); err != nil {
		return err
	}
	r.filter = wanted
	return nil
}

func (fd FD) attachFilter(program []bpf.Instruction) error {
	return fd.attachProgram(unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program)
}

func (fd FD) attachProgram(level, option int, instructions []bpf.Instruction) error {
	program, err := bpf.Assemble(instructions)
	if err != nil {
		return err
	}
	filter := make([]unix.SockFilter, len(program))
	for i, raw := range program {
		filter[i] = unix.SockFilter{Code: raw.Op, Jt: raw.Jt, Jf: raw.Jf, K: raw.K}
	}
	if err := unix.SetsockoptSockFprog(int(fd), level, option, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}); err != nil {
		return fmt.Errorf("attach a socket filter: %w", err)
	}
	return nil
}
