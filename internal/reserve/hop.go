package reserve

import (
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

type hopKey struct {
	wire.PathID
	index uint8
}

// Hop is an entry of the mapping table: frames that arrive with Tag leave on Out with NextTag.
type Hop struct {
	hopKey
	Tag, NextTag uint32
	Out          wire.Label
	// Remaining is the number of links still to go.
	Remaining uint8

	in                wire.Label
	rate              uint32
	booked, confirmed bool
	expires           mono.Time
}

// Carries reports whether frames may use the entry.
func (h *Hop) Carries() bool { return h.booked && h.confirmed }

// Receive takes a message from a link, and reports whether there was room for it.
func (n *Node) Receive(from wire.Label, m wire.Reserve) bool {
	switch h := n.hops[hopKey{m.PathID, m.Index}]; {
	case m.Type == wire.Request:
		return n.request(from, m, h)
	case h == nil:
	case m.Type == wire.Release && from == h.in:
		n.remove(h)
		n.sendOn(h, m)
	case m.Type == wire.Abort && from == h.Out:
		n.remove(h)
		n.sendBack(h, m)
	case m.Type == wire.Confirm && from == h.Out:
		n.confirm(h, m.Value)
		m.Value = h.Tag
		n.sendBack(h, m)
	}
	return true
}

// confirm is where a booking first shows in its link's load. Otherwise each
// attempt that is refused further on would send news through the whole island.
func (n *Node) confirm(h *Hop, nextTag uint32) {
	n.Changed = n.Changed || !h.confirmed || h.NextTag != nextTag
	if h.booked && !h.confirmed {
		n.links[h.Out].updateLoad(&n.config)
	}
	h.confirmed = true
	h.NextTag = nextTag
}

func (n *Node) request(from wire.Label, m wire.Reserve, known *Hop) bool {
	h := &Hop{hopKey: hopKey{m.PathID, m.Index}, in: from, Out: NoLink, rate: m.Value, Remaining: uint8(len(m.Labels)) - m.Index}
	if h.Remaining > 0 {
		h.Out = m.Labels[m.Index]
	}
	answer := wire.Reserve{Type: wire.Abort, PathID: m.PathID, Mark: m.Index}
	if known != nil && (known.in != h.in || known.Out != h.Out || known.rate != h.rate || known.Remaining != h.Remaining) {
		n.remove(known) // its home has restarted
		known = nil
	}
	switch link := n.links[h.Out]; {
	case h.Remaining == 0 && m.Tail == n.self:
		answer.Type = wire.Confirm
	case known != nil:
		h = known
		fallthrough
	case link != nil && n.admit(h, link, &m):
		h.expires = n.now.Add(n.config.Lifetime())
		n.wakeAt(h.expires)
		n.sendOn(h, m)
		return true
	case link != nil:
		answer.Value = link.Free()
	}
	n.sendBack(h, answer)
	return len(n.hops) < MaxHops
}

func (n *Node) admit(h *Hop, link *Manager, m *wire.Reserve) bool {
	spare := -1
	if m.Voluntary && !n.config.Shortest {
		spare = n.config.Congested // or the path would at once be worth leaving again
	}
	h.booked = m.Index >= m.Mark
	if len(n.hops) >= MaxHops || h.booked && !link.book(h.PathID, h.rate, spare) {
		return false
	}
	n.nextTag++
	h.Tag = n.nextTag
	n.hops[h.hopKey] = h
	n.Changed = true
	return true
}

func (n *Node) remove(h *Hop) {
	delete(n.hops, h.hopKey)
	n.Changed = true
	if h.booked {
		link := n.links[h.Out]
		link.unbook(h.PathID)
		before := link.Load
		link.updateLoad(&n.config)
		link.Load = min(link.Load, before) // other attempts may be under way
	}
}

// tearDown ends a path from the middle.
func (n *Node) tearDown(h *Hop) {
	if n.hops[h.hopKey] != h {
		return // an earlier abort has reached its home, which is here
	}
	n.remove(h)
	n.sendOn(h, wire.Reserve{Type: wire.Release, PathID: h.PathID})
	n.sendBack(h, wire.Reserve{Type: wire.Abort, PathID: h.PathID, Mark: h.index})
}

func (n *Node) sendOn(h *Hop, m wire.Reserve) {
	m.Index = h.index + 1
	n.Outbox = append(n.Outbox, Message{h.Out, m})
}

func (n *Node) sendBack(h *Hop, m wire.Reserve) {
	if h.in == NoLink {
		n.answered(m)
		return
	}
	m.Index = h.index - 1
	n.Outbox = append(n.Outbox, Message{h.in, m})
}
