package plan

import (
	"cmp"
	"container/heap"
	"math"

	"bridged/internal/frame/wire"
)

// way is a node's root path priority vector. Ports are numbered in the order of the links, so a link's
// position stands for the port at either end. An unmanaged switch holds the vector of its LAN's designated port.
type way struct {
	outerCost uint64
	gateway   wire.BridgeID
	innerCost uint64
	sender    wire.BridgeID
	// senderLink differs from link, by which the vector arrives, if it has passed unmanaged switches.
	senderLink, passed, link int
}

var noWay = way{outerCost: math.MaxUint64, link: none}

func (w way) isBetter(other way) bool {
	if w.outerCost != other.outerCost {
		return w.outerCost < other.outerCost
	}
	return cmp.Or(
		cmp.Compare(w.gateway, other.gateway),
		cmp.Compare(w.innerCost, other.innerCost),
		cmp.Compare(w.sender, other.sender),
		cmp.Compare(w.senderLink, other.senderLink),
		cmp.Compare(w.passed, other.passed),
		cmp.Compare(w.link, other.link),
	) < 0
}

func (l *layout) isInner(link int) bool { return l.IsCore(l.Links[link]) && !l.Links[link].Backup }

// offer returns the way that a node's neighbour would have through it.
func (l *layout) offer(from, link int) way {
	to := l.across(link, from)
	own := l.places[from].way
	offered := way{outerCost: own.outerCost, sender: l.places[from].id, senderLink: link, link: link}
	if !l.Bridges[from].HasTree() {
		offered.sender = own.sender
		offered.senderLink = own.senderLink
		offered.passed = own.passed + 1
	}
	switch cost := uint64(l.Links[link].Cost); {
	case l.isInner(link):
		offered.gateway = own.gateway
		offered.innerCost = own.innerCost + cost
	case l.Bridges[to].HasTree():
		offered.outerCost += cost
		offered.gateway = l.places[to].id
		offered.passed = 0
	}
	return offered
}

// elect gives each node the way that RSTP settles on. A node passes on its way again whenever that improves.
func (l *layout) elect() {
	root := none
	for b, node := range l.Bridges {
		l.places[b].id = wire.MakeBridgeID(node.Priority, node.ID)
		l.places[b].way = noWay
		if node.HasTree() && (root == none || l.places[b].id < l.places[root].id) {
			root = b
		}
	}
	l.places[root].way = way{gateway: l.places[root].id, link: none}
	for news := (&offers{{to: root, way: l.places[root].way}}); news.Len() > 0; {
		next := heap.Pop(news).(offer)
		if next.way != l.places[next.to].way {
			continue
		}
		for _, link := range l.places[next.to].links {
			neighbor := l.across(link, next.to)
			if offered := l.offer(next.to, link); offered.isBetter(l.places[neighbor].way) {
				l.places[neighbor].way = offered
				heap.Push(news, offer{to: neighbor, way: offered})
			}
		}
	}
}

type offer struct {
	to int
	way
}

// offers is a heap with the best first.
type offers []offer

func (o *offers) Len() int           { return len(*o) }
func (o *offers) Less(i, j int) bool { return (*o)[i].isBetter((*o)[j].way) }
func (o *offers) Swap(i, j int)      { (*o)[i], (*o)[j] = (*o)[j], (*o)[i] }
func (o *offers) Push(item any)      { *o = append(*o, item.(offer)) }

func (o *offers) Pop() any {
	last := (*o)[len(*o)-1]
	*o = (*o)[:len(*o)-1]
	return last
}

// blockingEnd returns the end of a blocked link that is not the designated one.
func (l *layout) blockingEnd(link int) int {
	a, b := l.Links[link].A, l.Links[link].B
	sent := func(from int) way {
		vector := way{outerCost: l.places[from].way.outerCost, sender: l.places[from].id}
		if l.isInner(link) {
			vector.innerCost = l.places[from].way.innerCost
		}
		return vector
	}
	if !l.Bridges[a].HasTree() || l.Bridges[b].HasTree() && sent(a).isBetter(sent(b)) {
		return b
	}
	return a
}
