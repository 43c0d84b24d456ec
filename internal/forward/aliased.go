package forward

import (
	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Restore comes before Decide. It takes a frame behind room for a tag, and if that is
// aliased, makes it the host's frame where it lies and notes the alias in the arrival.
func (t *Table) Restore(in *Arrival, room []byte) []byte {
	frame := room[ether.TagLen:]
	in.Alias = nil
	if book := t.Port(in.Port).Aliases; book != nil {
		in.Alias, in.Flow = book.Arriving(frame)
	}
	if in.Alias == nil {
		return frame
	}
	return in.Alias.Meaning.Restore(room)
}

// CountArrival counts a frame that its verdict has found to be from a neighbour.
func (t *Table) CountArrival(tally *alias.Tally, in *Arrival) {
	if in.Alias != nil {
		tally.Add(&in.Alias.Count, alias.Weight(in.Bytes, &in.Offload))
		return
	}
	kind, payloadLen := wire.Peek(in.Bytes)
	if book := t.Port(in.Port).Aliases; book != nil && kind.CarriesFrame() {
		tally.Add(&book.In.Wrapped, payloadLen)
	}
}

// decideAliased treats a restored frame as the wrapped one that it stands for.
func (t *Table) decideAliased(stations *fdb.Table, in *Arrival, port *Port, v *Verdict) Reason {
	switch {
	case in.Now >= t.Expires:
		return LeaseExpired
	case !in.Alias.IsUsable() || !port.Core:
		return PortClosed
	}
	h := &v.Header
	*h = in.Alias.Meaning.Header
	h.Flow = in.Flow
	h.Offload = in.Offload
	h.Flags |= flagIf(in.Offload.Pending(), wire.FlagOffload)
	return t.decideHeader(stations, in, port, in.Bytes, v)
}
