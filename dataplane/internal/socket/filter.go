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

// Filter says which frames a socket gets. It is a classic program, or that of the kernel cache.
type Filter struct {
	classic []bpf.Instruction
	cache   netdev.Program
}

// RejectAll lets no frame in.
var RejectAll = &Filter{classic: []bpf.Instruction{bpf.RetConstant{}}}

func controlFilter() *Filter {
	return &Filter{classic: sieve.All(isArriving, isForControlSocket()).Program(wholeFrame, 0)}
}

// DataFilter keeps all but control frames, and those that come by way of a finisher.
func DataFilter(on *netdev.Attachment) *Filter {
	elsewhere := isForControlSocket()
	if len(on.Finisher) > 0 {
		elsewhere = sieve.Any(elsewhere, sieve.MayBeUnfinished(on.TrustsUDP))
	}
	return &Filter{classic: sieve.All(isArriving, sieve.Not(elsewhere)).Program(wholeFrame, 0)}
}

// CacheFilter takes the kernel cache's program for sockets.
func CacheFilter(program netdev.Program) *Filter { return &Filter{cache: program} }

// SetFilter may run beside the reading, but not beside itself. It does nothing if the socket has that filter: the kernel
// charges a new one to net.core.optmem_max before it frees the old, and before Linux 6.8 the cache's does not fit twice.
func (r *Reader) SetFilter(f *Filter) error {
	if r.filter == f {
		return nil
	}
	if err := f.attach(r.FD); err != nil {
		return err
	}
	r.filter = f
	return nil
}

func (f *Filter) attach(fd FD) error {
	if f.cache != nil {
		return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_BPF, f.cache.FD())
	}
	return fd.attachProgram(unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, f.classic)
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
