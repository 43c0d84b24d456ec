package sim

import (
	"bytes"
	"cmp"
	"slices"

	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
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
	node *node
	port forward.PortID
	// link is the port, or the link on that medium.
	link  forward.PortID
	frame []byte
	// from is the index of the visit that sent it, or -1.
	from    int
	verdict forward.Reason
	// unwraps is set if a host's frame was offered to the bridge's access ports, and delivers if its host got it.
	unwraps, delivers bool
}

func (v *visit) arrivesLike(other *visit) bool {
	return v.node == other.node && v.port == other.port && bytes.Equal(v.frame, other.frame)
}

func (v *visit) endsLike(other *visit) bool {
	return v.verdict == other.verdict && v.unwraps == other.unwraps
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
	w.visits = w.visits[:0]
	w.memory = w.memory[:0]
	w.add(from, hostPort, frame, -1)
	return w.finish(0)
}

// walkBriefly is for a real frame that may well circulate. It ends after a few rounds.
func (w *walker) walkBriefly(at *node, port forward.PortID, frame []byte) {
	w.visits = []visit{{node: at, port: port, frame: frame, from: -1}}
	for i := 0; i < min(len(w.visits), 8*len(w.nodes)); i++ {
		w.step(i)
	}
}

// release walks a frame that a bridge has held.
func (w *walker) release(from *node, held *forward.Outgoing) {
	w.visits = []visit{{node: from, from: -1}}
	from.table.Release(held, &w.verdict)
	w.emit(0)
	w.finish(1)
}

// repeats takes one step of an earlier walk again, and reports whether it ends as it did and sends the same frames the same ways.
func (w *walker) repeats(earlier []visit, i int) bool {
	old := &earlier[i]
	w.visits = w.visits[:0]
	w.memory = w.memory[:0]
	w.add(old.node, old.port, old.frame, old.from)
	w.step(0)
	sent := w.visits[1:]
	for j := i + 1; j < len(earlier) && earlier[j].from <= i; j++ {
		if earlier[j].from < i {
			continue
		}
		if len(sent) == 0 || !sent[0].arrivesLike(&earlier[j]) {
			return false
		}
		sent = sent[1:]
	}
	return len(sent) == 0 && w.visits[0].endsLike(old)
}

// add fills the visit in place, which is faster than appending a copy.
func (w *walker) add(at *node, port forward.PortID, frame []byte, from int) {
	w.visits = append(w.visits, visit{})
	v := &w.visits[len(w.visits)-1]
	v.node = at
	v.port = port
	v.frame = frame
	v.from = from
}

func (w *walker) finish(first int) (visits []visit, ended bool) {
	for i := first; i < len(w.visits); i++ {
		w.step(i)
		if w.visits[i].verdict == forward.HopLimit || len(w.visits) > maxVisits {
			return w.visits, false
		}
	}
	return w.visits, true
}

func (w *walker) step(i int) {
	switch b := w.visits[i].node; {
	case !b.running:
	case b.isOurs():
		w.stepDaemon(i)
	default:
		w.stepSwitch(i)
	}
}

func (w *walker) stepDaemon(i int) {
	here := &w.visits[i]
	v := &w.verdict
	b := here.node
	arrival := forward.Arrival{Port: here.port, Bytes: here.frame, Now: w.now}
	b.table.Decide(cmp.Or(w.stations, b.stations), &arrival, v)
	if w.stations == nil && b.symptoms.Show(&arrival, v) {
		w.notify(b, v.SymptomEvent(&arrival))
	}
	if w.stations == nil && v.Moved {
		w.notify(b, v.MoveEvent(&arrival))
	}
	if w.stations == nil && v.Notice != forward.NoNotice {
		w.notify(b, v.Event(&arrival))
	}
	w.emit(i)
}

func (n *network) notify(b *node, event forward.Event) {
	event.Bytes = slices.Clone(event.Bytes)
	n.agenda.Add(n.now, happening{do: func() { n.receive(b, event) }})
}

// emit follows the verdict on a visit.
func (w *walker) emit(i int) {
	here := &w.visits[i]
	v := &w.verdict
	b := here.node
	here.link = v.Link
	here.verdict = v.Drop
	here.unwraps = len(v.Bare) > 0
	here.delivers = slices.Contains(v.Bare, hostPort)
	if here.delivers && w.stations == nil {
		w.deliverToRoamers(b, v.Frame)
	}
	if w.stations != nil && here.from >= 0 && len(v.Wrapped) > 0 && v.Header.Kind != wire.KindData {
		// The shared database places every station elsewhere.
		here.unwraps = true
		here.delivers = true
		return
	}
	for _, out := range v.Wrapped {
		w.crossWrapped(i, out, v.Header, v.Payload)
	}
	for _, out := range v.Bare {
		switch {
		case out == hostPort || w.stations != nil:
		case b.table.Ports[out].Shared:
			w.crossWrapped(i, out, v.PlainHeader(), v.Frame)
		default:
			w.cross(i, b.ends[out], v.Frame)
		}
	}
}

func (w *walker) crossWrapped(from int, out forward.PortID, header wire.Header, payload []byte) {
	b := w.visits[from].node
	start := len(w.memory)
	entry := &b.table.Ports[out]
	header.Receiver = entry.Receiver()
	w.memory = slices.Grow(w.memory, wire.MaxOverhead)
	n := header.Put(w.memory[start:start+wire.MaxOverhead], entry.Address, len(payload))
	w.memory = append(w.memory[:start+n], payload...)
	w.cross(from, b.ends[entry.Device], w.memory[start:])
}

func (w *walker) cross(from int, out *end, frame []byte) {
	for _, in := range out.wire.ends {
		if out.reaches(in) {
			w.add(in.node, in.port, frame, from)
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

// hops leaves out of a path its start, and the unmanaged switches in its links.
func hops(path []visit) []visit {
	return slices.DeleteFunc(slices.Clone(path[1:]), func(v visit) bool { return !v.node.isOurs() })
}

func cost(path []visit) (total uint64) {
	for _, v := range hops(path) {
		total += uint64(v.node.ends[v.port].wire.cost)
	}
	return total
}
