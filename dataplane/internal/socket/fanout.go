package socket

import (
	"fmt"
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// linkLayer is SKF_LL_OFF. Offsets without it count from the network header.
const linkLayer = 1<<32 - 0x200000

// Each of these leaves its value in X.
var (
	laneAndFlowOfWrapped = []bpf.Instruction{
		bpf.LoadAbsolute{Off: wire.FlowOffset + 3, Size: 4},
		bpf.ALUOpConstant{Op: bpf.ALUOpMul, Val: wire.LaneFactor},
		bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: wire.LaneShift},
		bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 8},
		bpf.TAX{},
		bpf.LoadAbsolute{Off: wire.FlowOffset, Size: 1},
		bpf.ALUOpX{Op: bpf.ALUOpOr},
		bpf.TAX{},
	}
	laneAndFlowOfAliased = []bpf.Instruction{
		bpf.LoadAbsolute{Off: linkLayer + ether.AddrLen - 2, Size: 2},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: wire.Lanes<<8 - 1},
		bpf.TAX{},
	}
	expectedMark = []bpf.Instruction{
		bpf.LoadAbsolute{Off: linkLayer + ether.TypeOffset - 2, Size: 2},
		bpf.ALUOpConstant{Op: bpf.ALUOpXor, Val: wire.MarkPattern},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: wire.MarkKeptBits},
		bpf.ALUOpConstant{Op: bpf.ALUOpOr, Val: wire.MarkLocalBit},
		bpf.TAX{},
	}
)

// flowProgram gives each frame one of some numbers, which is the same for its whole flow, wrapped or aliased.
// The kernel's own hash would see only one flow in all wrapped frames.
func flowProgram(first, count int) []bpf.Instruction {
	word := func(offset uint32) []bpf.Instruction {
		return []bpf.Instruction{bpf.LoadAbsolute{Off: offset, Size: 4}, bpf.ALUOpX{Op: bpf.ALUOpAdd}, bpf.TAX{}}
	}
	// Each of these runs body or skips it, by the value that load gives.
	test := func(load bpf.Instruction, condition bpf.JumpTest, value uint32, body ...[]bpf.Instruction) []bpf.Instruction {
		joined := slices.Concat(body...)
		return append([]bpf.Instruction{load, bpf.JumpIf{Cond: condition, Val: value, SkipFalse: uint8(len(joined))}}, joined...)
	}
	is := func(load bpf.Instruction, value uint32, body ...[]bpf.Instruction) []bpf.Instruction {
		return test(load, bpf.JumpEqual, value, body...)
	}
	ports := func(protocolAt, portsAt uint32) []bpf.Instruction {
		protocol := bpf.LoadAbsolute{Off: protocolAt, Size: 1}
		return slices.Concat(is(protocol, uint32(inet.TCP), word(portsAt)), is(protocol, uint32(inet.UDP), word(portsAt)))
	}
	finish := []bpf.Instruction{
		bpf.TXA{},
		bpf.ALUOpConstant{Op: bpf.ALUOpMul, Val: 0x9e3779b1},
		bpf.ALUOpConstant{Op: bpf.ALUOpShiftRight, Val: 24},
		bpf.ALUOpConstant{Op: bpf.ALUOpMod, Val: uint32(count)},
		bpf.ALUOpConstant{Op: bpf.ALUOpAdd, Val: uint32(first)},
		bpf.RetA{},
	}
	kind := bpf.LoadExtension{Num: bpf.ExtProto}
	const plainIPv4, fragmentBits = 0x45, 0x3fff
	return slices.Concat(
		is(kind, uint32(ether.TypeBridged), laneAndFlowOfWrapped, finish),
		expectedMark,
		[]bpf.Instruction{bpf.LoadAbsolute{Off: linkLayer, Size: 2}, bpf.JumpIfX{Cond: bpf.JumpEqual, SkipFalse: uint8(len(laneAndFlowOfAliased) + len(finish))}},
		laneAndFlowOfAliased, finish,
		[]bpf.Instruction{bpf.LoadConstant{Dst: bpf.RegX}},
		is(kind, uint32(ether.TypeIPv4), word(12), word(16),
			is(bpf.LoadAbsolute{Size: 1}, plainIPv4, test(bpf.LoadAbsolute{Off: 6, Size: 2}, bpf.JumpBitsNotSet, fragmentBits, ports(9, inet.IPv4Len))), finish),
		is(kind, uint32(ether.TypeIPv6), word(20), word(36), ports(6, inet.IPv6Len), finish),
		word(linkLayer+2), word(linkLayer+8), finish,
	)
}

// Group is a fanout group: sockets of one interface, of which each frame goes to one.
type Group int

// NewGroup divides an interface's flows among some sockets.
func NewGroup(members []*Reader) (Group, error) {
	// Without the last flag, which kernels before Linux 6.2 ignore, each frame that leaves is copied for the group.
	group := Group(unix.PACKET_FANOUT_CBPF|unix.PACKET_FANOUT_FLAG_UNIQUEID|unix.PACKET_FANOUT_FLAG_IGNORE_OUTGOING) << 16
	for _, member := range members {
		if err := member.Join(group); err != nil {
			return 0, err
		}
		withID, err := unix.GetsockoptInt(int(member.FD), unix.SOL_PACKET, unix.PACKET_FANOUT)
		if err != nil {
			return 0, err
		}
		group = Group(withID)
	}
	return group, members[0].Steer(0, len(members))
}

// Join makes a socket the last member of a group.
func (r *Reader) Join(group Group) error {
	if err := unix.SetsockoptInt(int(r.FD), unix.SOL_PACKET, unix.PACKET_FANOUT, int(group)); err != nil {
		return fmt.Errorf("share the port among sockets: %w", err)
	}
	return nil
}

// Steer gives all frames of the socket's group to some of its members, which count in the order of their making.
// It returns once no frame is on its way to any other.
func (r *Reader) Steer(first, count int) error {
	program := []bpf.Instruction{bpf.RetConstant{Val: uint32(first)}}
	if count > 1 {
		program = flowProgram(first, count)
	}
	return r.FD.attachProgram(unix.SOL_PACKET, unix.PACKET_FANOUT_DATA, program)
}
