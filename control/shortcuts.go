package control

import (
	"time"

	"bridged/control/internal/routes/shortcut"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Route notifications follow a change of the tree once it has had time to
// settle, and are repeated, since they can be lost.
const (
	notifyDelay    = 100 * time.Millisecond
	notifyInterval = 5 * time.Second
)

// overhearing is the state of SHOFT's shortcuts.
type overhearing struct {
	table           *shortcut.Table
	notifyAt, ageAt mono.Time
}

// updateShortcuts follows a change of the links or the directory.
func (b *Bridge) updateShortcuts() {
	o := &b.overheard
	for p := range b.eachPort {
		if p.mode == forward.Cross {
			o.notifyAt = min(o.notifyAt, b.now.Add(notifyDelay))
		} else {
			o.table.SetPath(int(p.id), nil)
		}
	}
	o.ageAt = o.table.Keep(b.now, b.settings.ShortcutAgeing, func(to ether.Addr, s shortcut.Shortcut) bool {
		// The neighbour must still lie on the tree path to there.
		target, via := b.entry(to), b.entry(b.ports[s.Link].link.peer.Bridge)
		return target != nil && via != nil && target.Link == via.Link && int(via.Hops) == s.Distance && via.Hops <= target.Hops
	})
}

// notifyRoutes sends the route notifications that are due, and returns when the next are.
func (b *Bridge) notifyRoutes() mono.Time {
	if o := &b.overheard; b.now >= o.notifyAt {
		o.notifyAt = mono.Never
		for p := range b.eachCorePort {
			if p.mode == forward.Cross {
				b.signal(p.link.peer.Bridge, wire.SignalRoute, nil)
				o.notifyAt = b.now.Add(notifyInterval)
			}
		}
	}
	return b.overheard.notifyAt
}

func (b *Bridge) hearRoute(from ether.Addr, path shortcut.Path) {
	for p := range b.eachCorePort {
		if p.mode == forward.Cross && p.link.peer.Bridge == from && b.overheard.table.SetPath(int(p.id), path) {
			b.stale, b.staleRoutes = true, true
		}
	}
}

func (b *Bridge) overhear(p *port, header *wire.Header) {
	if b.members[header.Ingress] != nil && b.overheard.table.Overhear(b.now, int(p.id), header.Receiver, header.Ingress) {
		b.stale, b.staleRoutes = true, true
	}
}

func (b *Bridge) shortcutTo(id ether.Addr) forward.Hop {
	if s, found := b.overheard.table.To(id); found {
		return forward.Hop{Port: forward.PortID(s.Link), Hops: 1}
	}
	return forward.Hop{Port: forward.NoPort}
}

// Shortcuts lists the shortcut table and the topology table.
func (b *Bridge) Shortcuts() api.Shortcuts {
	doc := api.Shortcuts{Shortcuts: []api.Shortcut{}, Suspended: []api.SuspendedLink{}}
	for _, member := range b.directory {
		if s, found := b.overheard.table.To(member.ID); found {
			p := b.ports[s.Link]
			doc.Shortcuts = append(doc.Shortcuts, api.Shortcut{
				Bridge: member.Name, ID: member.ID, Via: p.link.peer.Name, Port: p.device.Name,
				HopsSaved: s.Distance - 1, AgeSeconds: int(b.now.Sub(s.HeardAt) / time.Second),
			})
		}
	}
	for p := range b.eachCorePort {
		if p.mode == forward.Cross {
			link := api.SuspendedLink{Port: p.device.Name, Neighbor: p.link.peer.Name, TreePath: []string{}}
			for _, step := range b.overheard.table.Path(int(p.id)) {
				link.TreePath = append(link.TreePath, b.memberName(step.Bridge))
			}
			doc.Suspended = append(doc.Suspended, link)
		}
	}
	return doc
}
