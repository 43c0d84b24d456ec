// Package bindings remembers the IP-to-MAC bindings that ARP and neighbour discovery show on a bridge's ports.
// It is for admins who look for a host. No frame's way depends on it.
package bindings

import (
	"cmp"
	"container/list"
	"slices"
	"sync"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// Capacity is how many are kept. Beyond it, the port with the most loses its oldest.
const Capacity = 32768

// Key names a binding. Rivals for an address are kept side by side.
type Key struct {
	inet.Binding
	// VLAN is that of the frame's tag. Without one the binding is in its port's pvid, whatever that is by now.
	VLAN ether.VLAN
}

// Entry is a binding as it was last heard.
type Entry struct {
	Key
	Port uint16
	At   mono.Time
}

// Table is safe for concurrent use. Its zero value is empty.
type Table struct {
	mu    sync.Mutex
	byKey map[Key]*list.Element
	// byPort has each port's entries, oldest first.
	byPort []*list.List
}

func entryOf(e *list.Element) *Entry { return e.Value.(*Entry) } //nolint:forcetypeassert // the lists hold nothing else

// Hear records a binding.
func (t *Table) Hear(heard Entry) {
	t.mu.Lock()
	defer t.mu.Unlock()
	known := t.byKey[heard.Key]
	switch {
	case known != nil && entryOf(known).Port == heard.Port:
		entryOf(known).At = heard.At
		t.byPort[heard.Port].MoveToBack(known)
		return
	case known != nil:
		t.remove(known)
	case len(t.byKey) == Capacity:
		t.remove(slices.MaxFunc(t.byPort, func(a, b *list.List) int { return a.Len() - b.Len() }).Front())
	case t.byKey == nil:
		t.byKey = map[Key]*list.Element{}
	}
	for len(t.byPort) <= int(heard.Port) {
		t.byPort = append(t.byPort, list.New())
	}
	t.byKey[heard.Key] = t.byPort[heard.Port].PushBack(new(heard))
}

func (t *Table) remove(e *list.Element) {
	entry := entryOf(e)
	delete(t.byKey, entry.Key)
	t.byPort[entry.Port].Remove(e)
}

// Forget drops the bindings of a port that is gone.
func (t *Table) Forget(port uint16) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for int(port) < len(t.byPort) && t.byPort[port].Len() > 0 {
		t.remove(t.byPort[port].Front())
	}
}

// Search returns the bindings that match, newest first.
func (t *Table) Search(matches func(inet.Binding) bool) (found []Entry) {
	t.mu.Lock()
	for _, entries := range t.byPort {
		for e := entries.Back(); e != nil; e = e.Prev() {
			if matches(entryOf(e).Binding) {
				found = append(found, *entryOf(e))
			}
		}
	}
	t.mu.Unlock()
	slices.SortStableFunc(found, func(a, b Entry) int { return cmp.Compare(b.At, a.At) })
	return found
}
