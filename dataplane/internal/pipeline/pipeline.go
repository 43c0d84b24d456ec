// Package pipeline is a data frame's way from the record in which it arrived to the batches of the
// ports by which it leaves. This file has the steps in their order. It has no goroutine and opens no socket.
package pipeline

import (
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/emit"
	"bridged/dataplane/internal/notice"
	"bridged/dataplane/internal/offload"
	"bridged/dataplane/internal/overload"
	"bridged/dataplane/internal/reassembly"
	"bridged/dataplane/internal/screen"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/tally"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Pipeline forwards frames in batches: Begin, Take for each frame, and Flush. It belongs to one goroutine.
type Pipeline struct {
	Emitter *emit.Emitter
	// Cost is the work that the batch in hand has made so far, in copies of a small frame.
	Cost int
	// Misses counts frames by the reason why they were no hits of the cache. Any goroutine may read it.
	Misses [cache.Misses]atomic.Uint64

	shared *Shared

	// These hold for the batch in hand.
	port  *Port
	table *forward.Table
	cache *cache.Cache
	// These are of the frame in hand.
	arrival forward.Arrival
	verdict forward.Verdict

	scratch  socket.Scratch
	cutter   offload.Cutter
	symptoms forward.Symptoms
	screen   screen.Screen
	pieces   reassembly.Buffer
	reporter notice.Reporter

	// fromCore counts the frames from core links.
	fromCore alias.Tally
	missRun  tally.Run
}

// New takes the room for frames that are in no ring.
func New(shared *Shared, scratch socket.Scratch) *Pipeline {
	return &Pipeline{shared: shared, scratch: scratch, screen: screen.New(&shared.relayed), Emitter: emit.New(&shared.Egress, shared.Notices)}
}

// Batch is some frames that were read from one port in one go.
type Batch struct {
	Port *Port
	Now  mono.Time
	// Waited is how long the first frame lay unread in Reader's ring, if that has one.
	Waited  time.Duration
	Reader  *socket.Reader
	Shedder *overload.Shedder
}

// Begin follows the reading of a batch's first frame, so that the table is no older than that.
func (p *Pipeline) Begin(b Batch) {
	p.port = b.Port
	p.table = p.shared.Table.Load()
	p.cache = p.shared.Cache.Load()
	p.Cost = 0
	p.arrival.Port = b.Port.ID
	p.arrival.Now = b.Now
	p.arrival.Waited = b.Waited
	p.screen.Begin(screen.Batch{Port: &b.Port.Screen, Shedder: b.Shedder, Ring: b.Reader})
}

// Scratch returns room to read one frame into. It flushes if there is none.
func (p *Pipeline) Scratch() *socket.Scratch {
	if p.scratch.IsFull() {
		p.Flush()
	}
	return &p.scratch
}

// Take forwards the frame in a record, which must stay untouched until Flush. It returns the length that the frame had on the wire.
func (p *Pipeline) Take(record []byte, tag socket.Tag) (size int) {
	state := socket.ReadVnet(record)
	// The offload header has been read, so a tag can take its room.
	room := record[socket.VnetLen-ether.TagLen:]
	frame := tag.Restore(room)
	size = len(frame)
	p.port.Capture.Record(false, frame[:min(size, wire.MaxFrame)], nil)

	p.arrival.Alias = nil
	p.arrival.LinkTag = 0
	if size == len(room) && HasLinkTag(p.table.Port(p.port.ID), frame) {
		p.arrival.LinkTag = wire.OuterTag(frame)
		frame = WithoutTag(frame)
	}
	if len(frame) < len(room) {
		frame = p.table.Restore(&p.arrival, room) // which undoes an alias
	}
	if len(frame) == len(room) {
		state = state.Shifted(ether.TagLen)
	}

	// A super-frame that no offload header can describe to another port goes on in parts.
	if !state.Pending() || offload.Prepare(frame, &state) {
		p.forward(frame, state)
	} else if !p.cutter.Split(frame, state, p.forward, p.Flush) {
		p.port.Counters.Drop(forward.Offload, 1)
	}
	return size
}

// forward has the table decide on a frame, and then acts on the verdict.
func (p *Pipeline) forward(frame []byte, state wire.Offload) {
	t, in, v := p.table, &p.arrival, &p.verdict
	in.Bytes = frame
	in.Offload = state
	if t.Port(in.Port).Mirrored {
		p.Emitter.MirrorArrival(t, in)
	}
	if len(frame) > wire.MaxFrame {
		p.port.Counters.Drop(forward.TooBig, 1)
		return
	}

	t.Decide(p.shared.Stations, in, v)

	if v.FromNeighbor {
		if heard := &p.shared.heard[v.Link]; heard.Load() != int64(in.Now) {
			heard.Store(int64(in.Now))
		}
		t.CountArrival(&p.fromCore, in)
	}
	if p.symptoms.Show(in, v) {
		p.reporter.ReportSymptom(p.port.Notices, t, in, v)
	}
	if v.Drop == forward.NoDrop {
		p.screen.Check(t, in, v)
	}
	if len(v.Wrapped) > 0 && v.Header.Flags&wire.FlagPiece != 0 && p.joinsOnTheWay() {
		p.offerToCache(false)
		p.join(true)
		return
	}
	leftAliased := p.carryOut()
	p.offerToCache(leftAliased)
	if v.Reassemble {
		p.join(false)
	}
}

// carryOut counts, reports and emits what the verdict says. It reports whether the frame has left by a core link under an alias.
func (p *Pipeline) carryOut() (leftAliased bool) {
	t, in, v := p.table, &p.arrival, &p.verdict
	if v.Notice == forward.NoticeMulticast {
		p.reporter.LimitSnooping(p.port.Notices, t, in, v)
	}
	if v.Drop != forward.NoDrop {
		p.port.Counters.Drop(v.Drop, 1)
		if v.Drop == forward.VLANFiltered && !isChatter(in.Bytes) {
			p.port.Counters.RefuseVLAN(v.Class.VLAN())
		}
	}
	if v.Notice != forward.NoNotice || v.Moved {
		p.reporter.Report(p.port.Notices, t, in, v)
	}
	p.Cost += screen.Cost(v)
	return p.Emitter.Emit(t, in, v)
}

// isChatter finds the multicast that interfaces and switches send whether or not anyone uses them. A search for an IPv6 neighbour is none.
func isChatter(frame []byte) bool {
	const solicitedNodes = 0x3333ff
	destination := ether.Destination(frame)
	return destination.IsGroup() && destination != ether.Broadcast && destination>>24 != solicitedNodes
}

// offerToCache lets the kernel repeat the verdict for the frames that follow.
func (p *Pipeline) offerToCache(leftAliased bool) {
	if p.cache != nil {
		miss := p.cache.Offer(p.table, &p.arrival, &p.verdict, leftAliased)
		p.missRun.Add(&p.Misses[miss])
	}
}

// Flush sends all that was emitted, after which nothing refers to records or scratch.
func (p *Pipeline) Flush() {
	p.fromCore.Settle()
	p.Emitter.Flush()
	p.missRun.Settle()
	p.scratch.Reset()
}

// Some NICs give every frame a tag of VLAN 0, as i40e and ice do with DCB on. On a frame of ours that tag belongs to the link, and is taken off.

// HasLinkTag takes a frame as it was on the wire.
func HasLinkTag(entry *forward.Port, frame []byte) bool {
	return wire.HasPriorityTag(frame) && (entry.Core || wire.IsOursBehindTag(frame))
}

// WithoutTag moves a frame's addresses over its outer tag.
func WithoutTag(frame []byte) []byte {
	copy(frame[ether.TagLen:], frame[:ether.TypeOffset])
	return frame[ether.TagLen:]
}
