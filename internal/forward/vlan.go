package forward

import (
	"encoding/binary"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/policy"
)

// Carries reports whether the port is in a VLAN.
func (p *Port) Carries(vlan ether.VLAN) bool {
	return policy.Carries(p.PVID, p.Tagged, p.UntaggedOnly, vlan)
}

// classify gives a bare frame its priority and VLAN. An 802.1ad tag gives the
// priority, and is otherwise part of the payload.
func (p *Port) classify(frame []byte) (ether.TCI, Reason) {
	pcp := p.PCP
	vlan := p.PVID
	kind := ether.TypeOf(frame)
	tci, tagged := ether.OuterTCI(frame)
	switch {
	case tagged:
		pcp = tci.PCP()
		if kind == ether.TypeCTag && tci.VLAN() != 0 {
			vlan = tci.VLAN()
		}
	case kind.IsTag():
		return 0, Malformed
	case kind == ether.TypeIPv4 || kind == ether.TypeIPv6:
		if packet, ok := inet.Parse(frame); ok {
			pcp = ether.PCP(packet.Precedence(frame))
		}
	}
	if pcp.Rank() < p.TopRank {
		pcp = ether.PCPOfRank(p.TopRank)
	}
	class := ether.MakeTCI(pcp, vlan)
	switch {
	case !p.Carries(vlan):
		return class, VLANFiltered
	case tagged && p.RefusesQinQ && ether.TypeOf(behindCTag(frame)).IsTag():
		return class, NestedTag
	default:
		return class, NoDrop
	}
}

// behindCTag skips a leading 802.1Q tag. Of its result, only what follows the addresses is the frame's.
func behindCTag(frame []byte) []byte {
	if _, tagged := ether.OuterTCI(frame); tagged && ether.TypeOf(frame) == ether.TypeCTag {
		return frame[ether.TagLen:]
	}
	return frame
}

// refusesTags reports whether a port must not send a frame for the tags in its payload.
func (p *Port) refusesTags(frame []byte, vlan ether.VLAN) bool {
	payload := behindCTag(frame)
	switch kind := ether.TypeOf(payload); {
	case !kind.IsTag():
		return false
	case p.RefusesQinQ:
		return true
	case vlan == 0 || vlan != p.PVID:
		return false
	case kind == ether.TypeCTag:
		return true // the receiver would take it for the frame's VLAN
	default:
		// Linux looks past an 802.1ad tag that has only a priority.
		tci, isWhole := ether.OuterTCI(payload)
		return isWhole && tci.VLAN() == 0 && ether.TypeOf(payload[ether.TagLen:]).IsTag()
	}
}

// IgnoresInnerTags reports whether a second tag behind an outer one that stays makes no difference between two ports.
func IgnoresInnerTags(in, out *Port, outer ether.TCI) bool {
	return !in.RefusesQinQ && !out.RefusesQinQ && outer.VLAN() != 0
}

// MaxRetagged is the longest start that Retag writes.
const MaxRetagged = ether.TypeOffset + ether.TagLen

// Retag returns a frame of a class as a port must send it: the n bytes that it has written
// to start, and then rest. It writes nothing if the frame stays as it is.
func Retag(frame []byte, class ether.TCI, port *Port, start []byte) (n int, rest []byte) {
	vlan := class.VLAN()
	kind := ether.TypeOf(frame)
	tci, tagged := ether.OuterTCI(frame)
	wantsTag := vlan != 0 && vlan != port.PVID
	rest = frame[ether.TypeOffset:]
	switch {
	case wantsTag && (!tagged || kind != ether.TypeCTag):
		return putTag(start, frame, ether.TypeCTag, class), rest
	case !tagged:
		return 0, frame
	case !wantsTag && vlan != 0 && kind == ether.TypeCTag:
		return copy(start, frame[:ether.TypeOffset]), rest[ether.TagLen:]
	}
	// The tag stays, with the priority that the frame was given and not the one that it asked for.
	wanted := tci.WithPCP(class.PCP())
	if wantsTag {
		wanted = wanted.WithVLAN(vlan)
	}
	if wanted == tci {
		return 0, frame
	}
	return putTag(start, frame, kind, wanted), rest[ether.TagLen:]
}

func putTag(start, frame []byte, kind ether.Type, tci ether.TCI) (n int) {
	binary.BigEndian.PutUint32(start[ether.TypeOffset:], uint32(kind)<<16|uint32(tci))
	return copy(start, frame[:ether.TypeOffset]) + ether.TagLen
}
