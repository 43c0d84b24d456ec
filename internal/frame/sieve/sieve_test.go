package sieve

import (
	"slices"
	"testing"

	"golang.org/x/net/bpf"
	"pgregory.net/rapid"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// holds runs a condition in package bpf's machine, which does not know the kernel's EtherType.
func holds(t interface{ Fatal(...any) }, c Condition, frame []byte) bool {
	program := c.Program(1, 2)
	for i, instruction := range program {
		if instruction == EtherType {
			program[i] = Half(ether.TypeOffset)
		}
	}
	machine, err := bpf.NewVM(program)
	if err != nil {
		t.Fatal(err)
	}
	result, err := machine.Run(frame)
	if err != nil || result == 0 {
		t.Fatal("the program read beyond the frame: ", err)
	}
	return result == 1
}

// expression draws a condition together with its truth for a frame.
func expression(t *rapid.T, frame []byte, depth int) (Condition, bool) {
	if depth == 0 {
		at := rapid.IntRange(0, len(frame)-1).Draw(t, "offset")
		values := rapid.SliceOfN(rapid.ByteMax(3), 1, 2).Draw(t, "values")
		return Is(Byte(uint32(at)), values...), slices.Contains(values, frame[at])
	}
	a, isA := expression(t, frame, depth-1)
	b, isB := expression(t, frame, depth-1)
	switch rapid.IntRange(0, 3).Draw(t, "operator") {
	case 0:
		return All(a, b), isA && isB
	case 1:
		return Any(a, b), isA || isB
	case 2:
		return Not(a), !isA
	default:
		c, isC := expression(t, frame, 0)
		return Choose(c, a, b), isC && isA || !isC && isB
	}
}

func TestProgramsAgreeWithTheirLogic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		frame := rapid.SliceOfN(rapid.ByteMax(3), 4, 4).Draw(t, "frame")
		if c, want := expression(t, frame, 3); holds(t, c, frame) != want {
			t.Fatalf("want %v of %v", want, c.Program(1, 2))
		}
	})
}

func TestOnlyFramesThatARingCanDescribeStayInIt(t *testing.T) {
	packet := func(kind ether.Type, at int, protocols ...inet.Protocol) []byte {
		frame := append(ether.AppendHeader(nil, 2, 4, kind), make([]byte, 60)...)
		frame[ether.HeaderLen] = map[ether.Type]byte{ether.TypeIPv4: 0x45, ether.TypeIPv6: 0x60}[kind]
		for _, protocol := range protocols {
			frame[ether.HeaderLen+at] = byte(protocol)
			at = inet.IPv6Len
		}
		return frame
	}
	v4 := func(protocol inet.Protocol) []byte { return packet(ether.TypeIPv4, IPv4Protocol, protocol) }
	v6 := func(protocols ...inet.Protocol) []byte { return packet(ether.TypeIPv6, IPv6NextHeader, protocols...) }
	tag := func(frame []byte) []byte { return slices.Insert(frame, ether.TypeOffset, 0x81, 0, 0, 7) }
	const esp, routing = 50, 43
	for want, frames := range map[bool][][]byte{
		false: {v4(inet.TCP), v4(inet.ICMP), v6(inet.TCP), v6(inet.HopByHop, inet.TCP), v6(inet.ICMPv6), tag(v4(inet.TCP)), packet(ether.TypeARP, 0), packet(ether.TypeBridged, 0)},
		true:  {v4(inet.UDP), v4(inet.SCTP), v4(inet.GRE), v4(esp), v6(inet.UDP), v6(inet.HopByHop, inet.UDP), v6(routing), tag(v6(inet.UDP)), tag(tag(v4(inet.TCP))), packet(typeMPLS, 0)},
	} {
		for _, frame := range frames {
			if holds(t, MayBeUnfinished(false), frame) != want {
				t.Errorf("want %v of %x", want, frame)
			}
			packet, _ := inet.Parse(frame)
			if isUDP := packet.Protocol == inet.UDP; holds(t, MayBeUnfinished(true), frame) != (want && !isUDP) {
				t.Errorf("trust in UDP is wrong for %x", frame)
			}
			for _, trustUDP := range []bool{false, true} {
				if !ether.TypeOf(frame).IsTag() && FrameMayBeUnfinished(frame, trustUDP) != holds(t, MayBeUnfinished(trustUDP), frame) {
					t.Errorf("the function and the program differ on %x", frame)
				}
			}
			for length := ether.HeaderLen; length < len(frame); length++ {
				isDiverted := holds(t, MayBeUnfinished(false), frame[:length])
				if isDiverted && !ether.TypeOf(frame).IsTag() && !FrameMayBeUnfinished(frame[:length], false) {
					t.Errorf("only the program diverts %x", frame[:length])
				}
			}
		}
	}
}
