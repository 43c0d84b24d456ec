package sim

import (
	"slices"

	"bridged/fdb"
	"bridged/internal/ether"
	"bridged/internal/forward"
	"bridged/internal/wire"
)

// maxVisits ends a walk that multiplies.
const maxVisits = 20_000

// hostFrame returns a priority-tagged frame.
func hostFrame(destination, source ether.Addr, pcp ether.PCP) []byte {
	tci := ether.MakeTCI(pcp, 0)
	return append(ether.AppendHeader(make([]byte, 0, 20), destination, source, ether.TypeCTag), byte(tci>>8), byte(tci), 0x88, 0xb6)
}

// visit is a frame's arrival at a bridge.
type visit struct {
	node  *node
	port  forward.PortID
	frame []byte
	// from is the index of the visit that sent it, or -1.
	from    int
	verdict forward.Reason
	// unwraps is set if a host's frame was offered to the bridge's access ports, and delivers if its host got it.
	unwraps, delivers bool
}

// walker follows one frame through the tables as they stand, with no time passing.
type walker struct {
	*network
	// stations replaces every bridge's own database, and keeps the walk within
	// the first island. Without it the walk is a real frame, and teaches.
	stations *fdb.Table
	visits   []visit
	verdict  forward.Verdict
	memory   []byte
}

// walk returns the visits, valid until the next walk, and whether the frame came to an end by itself.
func (w *walker) walk(from *node, frame []byte) (visits []visit, ended bool) {
	w.visits, w.memory = append(w.visits[:0], visit{node: from, port: hostPort, frame: frame, from: -1}), w.memory[:0]
	for i := 0; i < len(w.visits); i++ {
		if w.step(i); w.visits[i].verdict == forward.HopLimit || len(w.visits) > maxVisits {
			return w.visits, false
		}
	}
	return w.visits, true
}

func (w *walker) step(i int) {
	here, v, stations := &w.visits[i], &w.verdict, w.stations
	b := here.node
	if b.bridge == nil {
		return
	}
	if stations == nil {
		stations = b.stations
	}
	b.table.Decide(stations, &forward.Arrival{Port: here.port, Bytes: here.frame, Now: w.now}, v)
	isNotice := len(v.Wrapped) > 0 && v.Header.Kind != wire.KindData
	here.verdict, here.unwraps, here.delivers = v.Drop, len(v.Bare) > 0, slices.Contains(v.Bare, hostPort)
	if w.stations != nil && isNotice {
		return
	}
	if v.Notice == forward.NoticeStranger && w.stations == nil {
		at, event := b.ends[here.port], forward.Event{Notice: v.Notice, Port: here.port, Bytes: slices.Clone(here.frame)}
		w.agenda.add(w.now, happening{do: func() { w.receive(at, event) }})
	}
	for _, out := range v.Wrapped {
		start := len(w.memory)
		w.memory = slices.Grow(w.memory, wire.MaxOverhead)
		n := v.Header.Put(w.memory[start:start+wire.MaxOverhead], b.table.Ports[out].Address, len(v.Payload))
		w.memory = append(w.memory[:start+n], v.Payload...)
		w.cross(i, b.ends[out], w.memory[start:])
	}
	for _, out := range v.Bare {
		if out != hostPort && w.stations == nil {
			w.cross(i, b.ends[out], v.Frame)
		}
	}
}

func (w *walker) cross(from int, out *end, frame []byte) {
	for _, in := range out.wire.ends {
		if in != out && out.carries() {
			w.visits = append(w.visits, visit{node: in.node, port: in.port, frame: frame, from: from})
		}
	}
}

// trail lists the visits that led to one, from the first.
func trail(visits []visit, last int) []visit {
	var path []visit
	for i := last; i >= 0; i = visits[i].from {
		path = append(path, visits[i])
	}
	slices.Reverse(path)
	return path
}

func names(visits []visit) []string {
	list := make([]string, len(visits))
	for i, v := range visits {
		list[i] = v.node.name
	}
	return list
}

func cost(path []visit) (total uint64) {
	for _, v := range path[1:] {
		total += uint64(v.node.ends[v.port].wire.cost)
	}
	return total
}
