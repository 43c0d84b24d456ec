package wire

import "bridged/internal/frame/ether"

// TraceProbe is the payload of a KindTrace frame.
type TraceProbe struct {
	Serial uint32
	// Station is zero when the trace is to a bridge.
	Station ether.Addr
}

// Encode returns the payload, padded with zeros to a length.
func (p *TraceProbe) Encode(length int) []byte {
	payload := new(writer).u32(p.Serial).addr(p.Station).b
	return append(payload, make([]byte, max(length-len(payload), 0))...)
}

// ParseTraceProbe decodes the payload.
func ParseTraceProbe(payload []byte) (TraceProbe, error) {
	r := reader{rest: payload}
	p := TraceProbe{Serial: r.u32(), Station: r.addr()}
	return parsed(p, r.malformed)
}

// TraceReply is what a bridge would do with a probe that has ended there.
type TraceReply struct {
	Serial  uint32
	Way     Way
	In, Out string
	// Stop is the reason for which the probe would be dropped, if any.
	Stop string
	// MTU is the largest packet that leaves by Out whole. It is left out where there is no Out.
	MTU uint16
}

// Encode returns a signal's body.
func (t *TraceReply) Encode() []byte {
	w := new(writer).u32(t.Serial).u8(uint8(t.Way)).name(t.In).name(t.Out).name(t.Stop)
	if t.MTU != 0 {
		w.u16(t.MTU)
	}
	return w.b
}

// ParseTraceReply decodes a signal's body.
func ParseTraceReply(body []byte) (TraceReply, error) {
	r := reader{rest: body}
	t := TraceReply{Serial: r.u32(), Way: Way(r.u8()), In: r.name(), Out: r.name(), Stop: r.name()}
	if len(r.rest) > 0 {
		t.MTU = r.u16()
	}
	return parsed(t, r.malformed)
}
