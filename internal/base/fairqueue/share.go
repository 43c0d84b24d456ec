package fairqueue

// maxShares is the size beyond which a group forgets what its idle shares have had.
const maxShares = 1024

// share is a source, which has lanes, or a lane, which has frames.
type share[Note any] struct {
	key uint64
	// served is in bytes, on the clock of its group.
	served uint64
	// memory is that of its frames, and zero while it is idle.
	memory int

	lanes      group[Note]
	head, tail *Frame[Note]
}

func (s *share[Note]) link(f, previous, next *Frame[Note]) {
	s.join(previous, f)
	s.join(f, next)
}

func (s *share[Note]) unlink(f *Frame[Note]) {
	s.join(f.previous, f.next)
	f.previous = nil
	f.next = nil
}

// join makes two frames neighbours. Nil stands for an end of the lane.
func (s *share[Note]) join(first, second *Frame[Note]) {
	if first == nil {
		s.head = second
	} else {
		first.next = second
	}
	if second == nil {
		s.tail = first
	} else {
		second.previous = first
	}
}

// group is searched from end to end, since few sources wait for one link at a time.
type group[Note any] struct {
	// An idle share stays until the clock has caught up with it, or it would gain by sending one frame at a time.
	shares []*share[Note]
	spare  []*share[Note]
	// clock is how far the last share had been served when its turn came.
	clock uint64
}

// share finds that of a key, or adds it.
func (g *group[Note]) share(key uint64) *share[Note] {
	for _, s := range g.shares {
		if s.key == key {
			return s
		}
	}
	if len(g.shares) >= maxShares {
		g.forgetIdle()
	}
	s := g.takeSpare()
	s.key = key
	s.served = g.clock
	s.lanes.forgetIdle()
	g.shares = append(g.shares, s)
	return s
}

func (g *group[Note]) takeSpare() *share[Note] {
	last := len(g.spare) - 1
	if last < 0 {
		return &share[Note]{}
	}
	s := g.spare[last]
	g.spare = g.spare[:last]
	return s
}

// next returns the share whose turn it is, and moves the clock on to it. Of equals it is the newest.
func (g *group[Note]) next() (least *share[Note]) {
	for _, s := range g.shares {
		if s.memory > 0 && (least == nil || s.served <= least.served) {
			least = s
		}
	}
	g.clock = least.served
	g.forgetIdleUpTo(g.clock)
	return least
}

func (g *group[Note]) rewind(s *share[Note], served uint64) {
	s.served = served
	g.clock = served
}

func (g *group[Note]) fattest() *share[Note] {
	most := g.shares[0]
	for _, s := range g.shares {
		if s.memory > most.memory {
			most = s
		}
	}
	return most
}

func (g *group[Note]) forgetIdle() { g.forgetIdleUpTo(^uint64(0)) }

func (g *group[Note]) forgetIdleUpTo(served uint64) {
	kept := g.shares[:0]
	for _, s := range g.shares {
		if s.memory == 0 && s.served <= served {
			g.spare = append(g.spare, s)
		} else {
			kept = append(kept, s)
		}
	}
	g.shares = kept
}
