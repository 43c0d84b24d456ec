package forward

import (
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// sample names the sender of a broadcast that a waiting uplink drops. If an open uplink
// carries that VLAN, the bridge learns the sender from another copy of the same broadcast.
func (v *Verdict) sample(frame []byte, port *Port) {
	if !port.Sampled || v.Notice != NoNotice || ether.Destination(frame) != ether.Broadcast {
		return
	}
	source := ether.Source(frame)
	class, refusal := port.classify(frame)
	if refusal == NoDrop && source.IsStation() && !mayBeMembers(frame) {
		v.Notice = NoticeSample
		v.Station = stationKey(class, source)
	}
}

// mayBeMembers finds the broadcasts that a member sends straight out of an uplink, so that no other member learns from them.
func mayBeMembers(frame []byte) bool {
	_, isProbe := wire.ParseLoopProbe(frame)
	kind, _ := ether.Network(frame)
	return isProbe || kind == ether.TypeRARP
}
