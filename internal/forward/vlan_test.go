package forward

import (
	"encoding/binary"
	"slices"
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func cTag(pcp ether.PCP, vlan ether.VLAN) uint32 {
	return uint32(ether.TypeCTag)<<16 | uint32(ether.MakeTCI(pcp, vlan))
}

func sTag(pcp ether.PCP, vlan ether.VLAN) uint32 {
	return uint32(ether.TypeSTag)<<16 | uint32(ether.MakeTCI(pcp, vlan))
}

// taggedFrame is a broadcast that is marked CS7.
func taggedFrame(tags ...uint32) []byte {
	frame := near.Append(ether.Broadcast.Append(nil))
	for _, tag := range tags {
		frame = binary.BigEndian.AppendUint32(frame, tag)
	}
	return slices.Concat(frame, []byte{8, 0, 0x45, 0xe0}, make([]byte, 44))
}

// pass sends a frame from one port of a lone bridge to its other, and returns it as that sends it.
func pass(in, out Port, frame []byte) ([]byte, Reason) {
	table, stations := triangle()
	in.Mode, out.Mode = Bare, Bare
	table.Ports = []Port{in, out}
	table.TreePorts = nil
	var v Verdict
	table.Decide(stations, &Arrival{Bytes: frame}, &v)
	if len(v.Bare) == 0 {
		return nil, v.Drop
	}
	start := make([]byte, MaxRetagged)
	n, rest := Retag(v.Frame, v.Class, &out, start)
	return append(start[:n], rest...), v.Drop
}

func TestTagsFromPortToPort(t *testing.T) {
	twenty := &ether.VLANSet{}
	twenty.Add(20)
	var (
		trunk       = Port{}
		access      = Port{PVID: 10}
		native      = Port{PVID: 10, Tagged: twenty}
		guest       = Port{UntaggedOnly: true, RefusesQinQ: true, TopRank: 6}
		guestInVLAN = Port{PVID: 10, RefusesQinQ: true, TopRank: 6}
		guestTrunk  = Port{TopRank: 6}
	)
	type tags = []uint32
	for name, c := range map[string]struct {
		in, out    Port
		sent, want tags
		drop       Reason
	}{
		"a hop behind the native tag":      {in: access, out: native, sent: tags{cTag(0, 10), cTag(0, 20)}, drop: NestedTag},
		"a hop behind a priority tag":      {in: access, out: native, sent: tags{cTag(0, 0), cTag(0, 20)}, drop: NestedTag},
		"a hop from a trunk":               {in: trunk, out: native, sent: tags{cTag(0, 10), cTag(0, 20)}, drop: NestedTag},
		"a hop behind an empty 802.1ad":    {in: access, out: native, sent: tags{sTag(0, 0), cTag(0, 20)}, drop: NestedTag},
		"two tags that stay":               {in: trunk, out: native, sent: tags{cTag(0, 20), cTag(0, 10)}, want: tags{cTag(0, 20), cTag(0, 10)}},
		"802.1ad as payload":               {in: access, out: native, sent: tags{sTag(2, 7), cTag(0, 20)}, want: tags{sTag(2, 7), cTag(0, 20)}},
		"a guest's untagged frame":         {in: guest, out: trunk},
		"a guest's tag":                    {in: guest, out: trunk, sent: tags{cTag(0, 20)}, drop: VLANFiltered},
		"a guest's second tag":             {in: guest, out: trunk, sent: tags{cTag(0, 0), cTag(0, 20)}, drop: NestedTag},
		"a guest's 802.1ad tag":            {in: guestInVLAN, out: trunk, sent: tags{sTag(0, 7)}, drop: NestedTag},
		"a tag for a guest":                {in: trunk, out: guest, sent: tags{cTag(0, 20)}, drop: NoPorts},
		"an 802.1ad tag for a guest":       {in: trunk, out: guest, sent: tags{sTag(0, 7)}, drop: NestedTag},
		"a guest's DSCP":                   {in: guestInVLAN, out: trunk, want: tags{cTag(0, 10)}},
		"a guest's priority tag":           {in: guest, out: trunk, sent: tags{cTag(7, 0)}, want: tags{cTag(0, 0)}},
		"a guest's priority in its VLAN":   {in: guestInVLAN, out: trunk, sent: tags{cTag(5, 10)}, want: tags{cTag(0, 10)}},
		"a guest's priority in 802.1ad":    {in: guestTrunk, out: trunk, sent: tags{sTag(7, 3)}, want: tags{sTag(0, 3)}},
		"a guest's lower priority":         {in: guestTrunk, out: trunk, sent: tags{cTag(1, 20)}, want: tags{cTag(1, 20)}},
		"another host's DSCP":              {in: access, out: trunk, want: tags{cTag(7, 10)}},
		"a priority above a higher bound":  {in: Port{TopRank: 3}, out: trunk, sent: tags{cTag(6, 20)}, want: tags{cTag(4, 20)}},
		"a priority within a higher bound": {in: Port{TopRank: 3}, out: trunk, sent: tags{cTag(3, 20)}, want: tags{cTag(3, 20)}},
	} {
		got, drop := pass(c.in, c.out, taggedFrame(c.sent...))
		if drop != c.drop || drop == NoDrop && !slices.Equal(got, taggedFrame(c.want...)) {
			t.Errorf("%s: got %x, dropped as %v; want the tags %x, or %v", name, got, drop, c.want, c.drop)
		}
	}
}

func TestAGuestsPerVLANBPDUsStayIn(t *testing.T) {
	frame := taggedFrame()
	ether.PerVLANGroup.Put(frame)
	for guest, want := range map[bool]Reason{false: NoDrop, true: BPDUFilter} {
		if _, drop := pass(Port{Guest: guest}, Port{}, frame); drop != want {
			t.Errorf("with Guest %v the drop is %v, want %v", guest, drop, want)
		}
	}
}

func TestAnEarlierDaemonsAliasIsNotTakenForAHostsFrame(t *testing.T) {
	frame := taggedFrame()
	wire.AliasNumber(5).Address(near, 0).Put(frame)
	table, stations := triangle()
	table.AliasesLinger = 5
	var v Verdict
	table.Decide(stations, &Arrival{Bytes: frame, Now: 4}, &v)
	if v.Drop != UnknownAlias || len(v.Bare) > 0 {
		t.Errorf("it was dropped as %v, and went to %v", v.Drop, v.Bare)
	}
	table.Decide(stations, &Arrival{Bytes: frame, Now: 5}, &v)
	if v.Drop != NoDrop {
		t.Errorf("a host that only looks so is still dropped as %v", v.Drop)
	}
}

func TestAnEarlierDaemonsAliasIsKnownBehindAPriorityTag(t *testing.T) {
	for tag, isDropped := range map[uint32]bool{0x8100_6000: true, 0x8100_0007: false} {
		frame := taggedFrame(tag)
		wire.AliasNumber(5).Address(near, 0).Put(frame)
		table, stations := triangle()
		table.AliasesLinger = 5
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: frame, Now: 4}, &v)
		if (v.Drop == UnknownAlias) != isDropped {
			t.Errorf("with the tag %x the drop is %v", tag, v.Drop)
		}
	}
}

func TestAChecksumCannotBeMadeIntoATag(t *testing.T) {
	for start, want := range map[uint16]Reason{ether.TypeOffset: Malformed, ether.HeaderLen + 20: NoDrop} {
		table, stations := triangle()
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: taggedFrame(), Offload: wire.Offload{NeedsChecksum: true, ChecksumStart: start}}, &v)
		if v.Drop != want {
			t.Errorf("a checksum from byte %d is dropped as %v, want %v", start, v.Drop, want)
		}
	}
}
