package dataplane

import (
	"fmt"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/ether"
	"bridged/internal/wire"
)

const wholeFrame = 1 << 20

// controlFilter is wire.IsControl for the kernel, which has taken the outer tag
// off by then. It keeps control frames, or else all others.
func controlFilter(keepControl bool) []bpf.Instruction {
	control, data := bpf.RetConstant{Val: wholeFrame}, bpf.RetConstant{}
	if !keepControl {
		control, data = data, control
	}
	// Jumps count the instructions to skip; the last two are data and control.
	return []bpf.Instruction{
		// Sockets that share a port see what is sent on it, whatever their options.
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Val: unix.PACKET_OUTGOING, SkipFalse: 1},
		bpf.RetConstant{},
		bpf.LoadAbsolute{Off: 0, Size: 4},
		bpf.JumpIf{Val: uint32(ether.BridgeGroup >> 16), SkipFalse: 15},
		bpf.LoadAbsolute{Off: 4, Size: 2},
		bpf.JumpIf{Val: uint32(ether.BridgeGroup & 0xffff), SkipFalse: 4},
		bpf.LoadExtension{Num: bpf.ExtVLANTagPresent},
		bpf.JumpIf{Val: 0, SkipTrue: 12},
		bpf.LoadExtension{Num: bpf.ExtVLANTag},
		bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: 0xfff, SkipTrue: 9, SkipFalse: 10},
		bpf.JumpIf{Val: uint32(ether.NearestBridge & 0xffff), SkipFalse: 8},
		bpf.LoadExtension{Num: bpf.ExtVLANTagPresent},
		bpf.JumpIf{Val: 0, SkipFalse: 6},
		bpf.LoadExtension{Num: bpf.ExtLen},
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: ether.HeaderLen + 4, SkipFalse: 4},
		bpf.LoadAbsolute{Off: ether.TypeOffset, Size: 4},
		bpf.JumpIf{Val: uint32(ether.TypeBridged)<<16 | wire.Marker>>8, SkipFalse: 2},
		bpf.LoadAbsolute{Off: ether.TypeOffset + 4, Size: 1},
		bpf.JumpIf{Val: wire.Marker & 0xff, SkipTrue: 1},
		data,
		control,
	}
}

func attachFilter(fd descriptor, program ...bpf.Instruction) error {
	return attachProgram(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program)
}

func attachProgram(fd descriptor, level, option int, instructions []bpf.Instruction) error {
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
