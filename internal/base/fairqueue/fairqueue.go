// Package fairqueue holds frames so that their sources share a link by bytes, and the lanes of
// one source share its part. It is start-time fair queueing on two levels: the share that has
// been served least goes next, and one that was idle starts level with it.
package fairqueue

import "iter"

// Key says whose a frame is. Frames of one key stay in order.
type Key struct {
	Source uint64
	Lane   uint8
}

// Queue is not safe for concurrent use. The zero value is empty.
type Queue[Note any] struct {
	sources               group[Note]
	frames, bytes, memory int
}

// Frames is how many wait.
func (q *Queue[Note]) Frames() int { return q.frames }

// Bytes is their length.
func (q *Queue[Note]) Bytes() int { return q.bytes }

// Memory is what they occupy.
func (q *Queue[Note]) Memory() int { return q.memory }

// Push puts a frame at the end of its lane.
func (q *Queue[Note]) Push(key Key, f *Frame[Note]) {
	if q.frames == 0 {
		q.sources.forgetIdle()
	}
	f.key = key
	_, lane := q.enter(f)
	lane.link(f, lane.tail, nil)
}

// Pop takes the frame whose turn it is. The queue must not be empty.
func (q *Queue[Note]) Pop() *Frame[Note] {
	source := q.sources.next()
	lane := source.lanes.next()
	f := lane.head
	f.sourceServed = source.served
	f.laneServed = lane.served
	source.served += uint64(len(f.Bytes))
	lane.served += uint64(len(f.Bytes))
	q.leave(source, lane, f)
	return f
}

// Unpop takes back the last Pop that still stands, for a frame that could not be sent. No Push may come between the two.
func (q *Queue[Note]) Unpop(f *Frame[Note]) {
	source, lane := q.enter(f)
	q.sources.rewind(source, f.sourceServed)
	source.lanes.rewind(lane, f.laneServed)
	lane.link(f, nil, lane.head)
}

// Fattest returns the oldest and the newest frame in the fullest lane of the fullest source. The queue must not be empty.
func (q *Queue[Note]) Fattest() (oldest, newest *Frame[Note]) {
	lane := q.sources.fattest().lanes.fattest()
	return lane.head, lane.tail
}

// Remove takes out a frame that waits, without charging its source for it.
func (q *Queue[Note]) Remove(f *Frame[Note]) {
	source := q.sources.share(f.key.Source)
	q.leave(source, source.lanes.share(uint64(f.key.Lane)), f)
}

// All yields the frames, each lane's in order. The caller may Remove the one in hand.
func (q *Queue[Note]) All() iter.Seq[*Frame[Note]] {
	return func(yield func(*Frame[Note]) bool) {
		for _, source := range q.sources.shares {
			for _, lane := range source.lanes.shares {
				for f := lane.head; f != nil; {
					next := f.next
					if !yield(f) {
						return
					}
					f = next
				}
			}
		}
	}
}

func (q *Queue[Note]) enter(f *Frame[Note]) (source, lane *share[Note]) {
	source = q.sources.share(f.key.Source)
	lane = source.lanes.share(uint64(f.key.Lane))
	q.count(source, lane, f, 1)
	return source, lane
}

func (q *Queue[Note]) leave(source, lane *share[Note], f *Frame[Note]) {
	lane.unlink(f)
	q.count(source, lane, f, -1)
}

func (q *Queue[Note]) count(source, lane *share[Note], f *Frame[Note], sign int) {
	memory := sign * f.memory()
	q.frames += sign
	q.bytes += sign * len(f.Bytes)
	q.memory += memory
	source.memory += memory
	lane.memory += memory
}
