package forward

import (
	"encoding/binary"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// takesProbe reports whether a frame is a member's loop probe in its own VLAN, which goes no
// further. Any other is data, and may yet come round to where it counts.
func (t *Table) takesProbe(frame []byte, v *Verdict) bool {
	probe, isProbe := wire.ParseLoopProbe(frame)
	if !isProbe || probe.VLAN != v.Class.VLAN() || !t.isMember(probe.Origin) {
		return false
	}
	v.Frame = frame
	v.Notice = NoticeLoopProbe
	return true
}

func (t *Table) noticeForeignProbe(frame []byte, port *Port) Notice {
	switch probe, isProbe := wire.ParseLoopProbe(frame); {
	case !isProbe || t.isMember(probe.Origin):
		return NoNotice
	case probe.Nonce == wire.ChangeNonce && !port.BPDUGuard:
		return NoticeForeignChange
	default:
		return NoticeForeignProbe
	}
}

func (t *Table) isMember(id ether.Addr) bool { return id == t.Self || t.Members[id] != nil }

// decideLooped lets a port that is closed for a loop hear the probes that show whether it is still there.
func (t *Table) decideLooped(in *Arrival, port *Port, v *Verdict) Reason {
	class, refusal := port.classify(in.Bytes)
	v.Class = class
	v.Header.Ingress = 0
	if refusal == NoDrop && t.takesProbe(in.Bytes, v) {
		return NoDrop
	}
	return Loop
}

// FindsLoops reports whether a flooded frame is one by which bridges find a loop, and which matters most in a storm.
func (v *Verdict) FindsLoops() bool {
	_, isProbe := wire.ParseLoopProbe(v.Frame)
	return isProbe || ether.Destination(v.Frame) == ether.PerVLANGroup
}

const (
	// A flood that comes in returnCount times within returnTime may be going round.
	returnCount = 3
	returnTime  = 100 * time.Millisecond
)

// Symptoms watches one worker's frames for the signs of a loop. Ports that share a slot only cost a probe.
type Symptoms struct{ samples [64]sample }

// sample is one flooded frame of a port. In a loop every frame returns, so any will do.
type sample struct {
	signature uint64
	count     int
	until     mono.Time
}

// Show reports whether a frame that has been decided is a reason to probe its port.
func (s *Symptoms) Show(in *Arrival, v *Verdict) bool {
	return v.Displaced || v.Flooded && s.returns(in, v)
}

func (s *Symptoms) returns(in *Arrival, v *Verdict) bool {
	frame := v.Frame
	signature := binary.BigEndian.Uint64(frame[ether.AddrLen:]) + 3*binary.BigEndian.Uint64(frame[len(frame)-8:]) + uint64(v.Link)
	last := &s.samples[int(v.Link)%len(s.samples)]
	if in.Now >= last.until {
		*last = sample{signature: signature, until: in.Now.Add(returnTime)}
	}
	if signature != last.signature {
		return false
	}
	last.count++
	return last.count == returnCount
}

// SymptomEvent describes a frame that Symptoms has shown.
func (v *Verdict) SymptomEvent(in *Arrival) Event {
	return Event{Notice: NoticeSymptom, Port: v.Link, Device: in.Port, VLAN: v.Class.VLAN(), Displaced: v.Displaced}
}
