package socket

import (
	"encoding/binary"
	"slices"
	"testing"

	"golang.org/x/net/bpf"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// passes runs a filter in package bpf's machine. Constants stand for what the kernel knows of the frame.
func passes(t *testing.T, filter []bpf.Instruction, untagged []byte, tag []byte) bool {
	known := map[bpf.Extension]uint32{bpf.ExtLen: uint32(len(untagged))}
	if tag != nil {
		known[bpf.ExtVLANTagPresent] = 1
		known[bpf.ExtVLANTag] = uint32(binary.BigEndian.Uint16(tag[2:]))
	}
	for i, instruction := range filter {
		if load, is := instruction.(bpf.LoadExtension); is {
			filter[i] = bpf.LoadConstant{Dst: bpf.RegA, Val: known[load.Num]}
		}
	}
	machine, err := bpf.NewVM(filter)
	if err != nil {
		t.Fatal(err)
	}
	kept, err := machine.Run(untagged)
	if err != nil {
		t.Fatal(err)
	}
	return kept > 0
}

func TestEachFrameGoesToTheOneSocketThatTheListNames(t *testing.T) {
	matches := 0
	for _, to := range []ether.Addr{ether.BridgeGroup, ether.BridgeGroup + 1, ether.NearestBridge, ether.Broadcast, ether.Broadcast - 1, 2} {
		for _, marker := range []uint32{wire.Marker, wire.LoopMarker, wire.Marker ^ 0x100} {
			for _, tag := range [][]byte{nil, {0x81, 0, 0xe0, 0}, {0x81, 0, 0, 7}} {
				for _, cut := range []int{0, 1} {
					frame := binary.BigEndian.AppendUint32(ether.AppendHeader(nil, to, 4, ether.TypeBridged), marker<<8)
					frame = frame[:len(frame)-cut]
					onWire := slices.Concat(frame[:ether.TypeOffset], tag, frame[ether.TypeOffset:])
					want := slices.ContainsFunc(wire.ControlPatterns[:], func(p wire.ControlPattern) bool { return p.Matches(onWire) })
					isControl, isData := passes(t, controlFilter().classic, frame, tag), passes(t, DataFilter(&netdev.Attachment{}).classic, frame, tag)
					if isControl != want || isData == want {
						t.Errorf("%x: control %v, data %v", onWire, isControl, isData)
					}
					if want {
						matches++
					}
				}
			}
		}
	}
	// BPDUs have any content in two of the tags, link messages one, and probes one in all three.
	if matches != 12+2+3 {
		t.Errorf("%d frames match", matches)
	}
}
