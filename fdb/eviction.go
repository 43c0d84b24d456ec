package fdb

import "container/heap"

// evictionSample is how many of a location's stations compete to be evicted.
const evictionSample = 4

// holder counts the learned stations at one location.
type holder struct {
	oldest   index
	stations int
	position int // in the heap
}

// holders is a heap with the fullest location on top.
type holders struct {
	at    map[Location]*holder
	order []*holder
}

func (h *holders) count(at Location) int {
	if held := h.at[at]; held != nil {
		return held.stations
	}
	return 0
}

func (h *holders) Len() int           { return len(h.order) }
func (h *holders) Less(i, j int) bool { return h.order[i].stations > h.order[j].stations }

func (h *holders) Swap(i, j int) {
	h.order[i], h.order[j] = h.order[j], h.order[i]
	h.order[i].position, h.order[j].position = i, j
}

func (h *holders) Push(x any) {
	held := x.(*holder)
	held.position = len(h.order)
	h.order = append(h.order, held)
}

func (h *holders) Pop() any {
	last := h.order[len(h.order)-1]
	h.order = h.order[:len(h.order)-1]
	return last
}

// join adds entry i to its location's ring. Pinned stations are in none.
func (t *Table) join(i index) {
	e := &t.entries[i]
	at := Location(e.location.Load())
	if at.IsStatic() {
		return
	}
	held := t.holders.at[at]
	if held == nil {
		held = &holder{oldest: i, stations: 1}
		e.older, e.newer = i, i
		t.holders.at[at] = held
		heap.Push(&t.holders, held)
		return
	}
	e.newer, e.older = held.oldest, t.entries[held.oldest].older
	t.entries[e.older].newer, t.entries[e.newer].older = i, i
	held.stations++
	heap.Fix(&t.holders, held.position)
}

func (t *Table) leave(i index) {
	e := &t.entries[i]
	at := Location(e.location.Load())
	if at.IsStatic() {
		return
	}
	held := t.holders.at[at]
	held.stations--
	if held.stations == 0 {
		delete(t.holders.at, at)
		heap.Remove(&t.holders, held.position)
		return
	}
	t.entries[e.older].newer, t.entries[e.newer].older = e.newer, e.older
	if held.oldest == i {
		held.oldest = e.newer
	}
	heap.Fix(&t.holders, held.position)
}

// evict removes a quiet station of the fullest location. Hearing a station does
// not reorder the ring, since that would need the lock, so the ring is sampled.
func (t *Table) evict(now uint32) bool {
	if t.holders.Len() == 0 {
		return false
	}
	held := t.holders.order[0]
	victim := held.oldest
	for range evictionSample {
		if t.idle(held.oldest, now) > t.idle(victim, now) {
			victim = held.oldest
		}
		held.oldest = t.entries[held.oldest].newer
	}
	t.remove(victim)
	t.evictions++
	return true
}

// idle is signed because a worker's clock may be ahead of the caller's.
func (t *Table) idle(i index, now uint32) int32 { return int32(now - t.entries[i].seen.Load()) }
