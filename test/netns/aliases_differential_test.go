package netns

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// conversation is what one alias stands for, as a host sees it.
type conversation struct {
	to, from ether.Addr
	tag      uint32
}

// frame has a size without its tag. One of IP has a sound header, if it is long enough.
func (c conversation) frame(kind ether.Type, size int) []byte {
	frame := append(ether.AppendHeader(nil, c.to, c.from, kind), harness.Noise(size)[ether.HeaderLen:]...)
	switch packet := frame[ether.HeaderLen:]; {
	case kind == ether.TypeIPv4 && len(packet) >= inet.IPv4Len:
		copy(packet, []byte{0x45, 0, byte(len(packet) >> 8), byte(len(packet)), 0, 0, 0, 0, 1, byte(inet.TCP)})
	case kind == ether.TypeIPv6 && len(packet) >= inet.IPv6Len:
		binary.BigEndian.PutUint64(packet, 6<<60|uint64(len(packet)-inet.IPv6Len)<<16|uint64(inet.TCP)<<8)
	}
	if c.tag == 0 {
		return frame
	}
	return tagged(frame, c.tag)
}

// frames has every length that is a multiple of step, and all of the short and the longest ones.
func (c conversation) frames(step int) (frames [][]byte) {
	longest := fullSize
	if ether.Type(c.tag>>16) == ether.TypeSTag {
		longest -= ether.TagLen // the hosts' links have no room for it
	}
	kinds := []ether.Type{ether.TypeIPv4, ether.TypeIPv6, ether.TypeARP, 0x88b6, 46, 0xffff}
	for size := longest; size >= 60; size-- {
		for i, kind := range kinds {
			if size%step == 0 && (i == 0 || size%len(kinds) == i) || size > longest-3 || size < 64 {
				frames = append(frames, c.frame(kind, size))
			}
		}
	}
	// Those that must stay wrapped come last, since the pair may lose its alias over them.
	for size := 59; size > ether.HeaderLen+1; size-- {
		frames = append(frames, c.frame(ether.TypeIPv4, size), c.frame(kinds[size%len(kinds)], size))
	}
	return append(frames, c.frame(ether.TypeCTag, 100), c.frame(ether.TypeSTag, 100), c.frame(ether.TypeBridged, 100))
}

// withoutPadding cuts the zeros that follow a short IP packet.
func withoutPadding(frame []byte) []byte {
	packet, isIP := inet.Parse(frame)
	if !isIP || packet.End(frame) > len(frame) || len(frame) > 60+ether.TagLen {
		return frame
	}
	end := packet.End(frame)
	return frame[:end+len(bytes.TrimRight(frame[end:], "\x00"))]
}

func TestAliasedFramesComeOutAsFromTheKernelBridge(t *testing.T) {
	r := sharedRig(t, "ip")
	a, b := r.Line(3, testbed.Plan{Wiring: switches.Repeated})
	for _, link := range r.Links {
		switches.RepeaterOf(link).SetFault(pad)
	}
	c, d := r.kernelBridge()
	r.OK(a.Greet(b), c.Greet(d))
	const far, dei = stranger + 1, 0x1000
	nic := r.Links[0].Ends[0].Address
	for i, talk := range []conversation{
		{to: far, from: stranger},
		{to: far, from: stranger, tag: labhost.Tag(0, 0)},
		{to: far, from: stranger, tag: labhost.Tag(5, 0) | dei},
		{to: far, from: stranger, tag: labhost.Tag(1, 7) | dei},
		{to: far, from: stranger, tag: labhost.Tag(7, 0xfff)},
		{to: far, from: stranger, tag: 0x88a8_b064},
		{to: 0, from: stranger},
		{to: 0x0100_5e01_0203, from: stranger},
		{to: wire.FloodAddress, from: 0x0200_0000_0000},
		{to: ether.BridgeGroup + 0x10, from: 0xfeff_ffff_ffff},
		{to: r.Links[0].Ends[1].Address, from: nic},
		{to: wire.AliasNumber(1).Address(nic, 0), from: nic},
	} {
		step := 53
		if i == 0 || i == 3 {
			step = 1
		}
		frames := talk.frames(step)
		r.OK(b.Send(conversation{to: ether.Broadcast, from: far, tag: talk.tag}.frame(ether.TypeARP, 60)))
		r.Talk(a, talk.frame(0x88b7, 60), r.senders()...)
		before, _ := r.Sent(r.Bridges[1])
		ours, kernels := r.passed(a, b, frames), r.passed(c, d, frames)
		if !slices.EqualFunc(ours, kernels, bytes.Equal) || len(ours) < len(frames)-10 {
			t.Fatalf("of %d frames of %+v, %d came out, and %d of the kernel bridge, or they differ", len(frames), talk, len(ours), len(kernels))
		}
		mayBeAliased := slices.IndexFunc(frames, func(frame []byte) bool { return len(frame) < len(talk.frame(0, 60)) })
		if after, _ := r.Sent(r.Bridges[1]); after-before < uint64(mayBeAliased) {
			t.Errorf("only %d frames of %+v were aliased, want %d", after-before, talk, mayBeAliased)
		}
	}
}

// passed sends the frames of one conversation, and returns those that come out, sorted and without padding.
func (r *rig) passed(from, to *labhost.Host, frames [][]byte) (passed [][]byte) {
	r.Helper()
	start := frames[0][:ether.TypeOffset]
	got := r.Record(to.Interface, func(frame []byte) bool {
		kind, _ := ether.Network(frame)
		return bytes.HasPrefix(frame, start) && kind != 0x88b7
	})
	defer got.Close()
	for i, frame := range frames {
		r.OK(from.Send(frame))
		if i%50 == 49 {
			r.WaitFrames(got, i-10)
		}
	}
	until(r, "the last frame", func() (int, bool) {
		all := got.All()
		return len(all), len(all) > 0 && bytes.Equal(all[len(all)-1], frames[len(frames)-1])
	})
	for _, frame := range got.All() {
		passed = append(passed, withoutPadding(frame))
	}
	slices.SortFunc(passed, bytes.Compare)
	return passed
}
