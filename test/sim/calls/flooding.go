package calls

import (
	"slices"
	"time"

	"bridged/internal/reserve"
)

// route is a call's bridges under DPBB.
type route struct {
	bridges []int
	// busy is set while a search for it is under way.
	busy bool
}

// flooding models the distributed parallel branch and bound scheme.
type flooding struct {
	*world
	booked map[[2]int]int
	paths  map[*call]*route
}

func distance(a, b int) int {
	dx, dy := a%side-b%side, a/side-b/side
	return max(dx, -dx) + max(dy, -dy)
}

// hopTime is two messages: every bridge stops to consult its bandwidth manager.
func (f *flooding) hopTime() time.Duration {
	return exponential(f.delays, HopDelay) + exponential(f.delays, HopDelay)
}

func (f *flooding) charge(path []int, channels int) {
	for i := 1; i < len(path); i++ {
		f.booked[[2]int{path[i-1], path[i]}] += channels
	}
}

// search floods towards a destination, and gives done the first path to arrive, booked, or nil.
func (f *flooding) search(from, to int, done func([]int)) {
	var held [][]int
	var found []int
	seen := map[int]bool{}
	pending := 1
	// The last message to come to rest releases what is not on the path.
	rest := func() {
		pending--
		if pending > 0 {
			return
		}
		for _, link := range held {
			f.charge(link, -1)
		}
		if found == nil {
			done(nil)
		}
	}
	var reach func(path []int)
	reach = func(path []int) {
		defer rest()
		at := path[len(path)-1]
		if seen[at] {
			return
		}
		seen[at] = true
		if at == to {
			var back time.Duration
			for range path[1:] {
				back += exponential(f.delays, HopDelay)
			}
			found = path
			pending++
			held = slices.DeleteFunc(held, func(link []int) bool {
				i := slices.Index(path, link[0])
				return i >= 0 && i+1 < len(path) && path[i+1] == link[1]
			})
			f.after(back, func() { done(path); rest() })
		}
		for _, next := range neighbors(at) {
			if distance(next, to) < distance(at, to) && f.booked[[2]int{at, next}] < reserve.Channels {
				f.charge([]int{at, next}, 1)
				held = append(held, []int{at, next})
				pending++
				f.after(f.hopTime(), func() { reach(append(slices.Clip(path), next)) })
			}
		}
	}
	reach([]int{from})
}

func (f *flooding) place(c *call) {
	r := f.paths[c]
	if r == nil {
		r = &route{bridges: []int{c.ends[0]}}
		f.paths[c] = r
		f.after(ReviewTime, func() { f.review(c) })
	}
	head, tail := r.bridges[0], r.bridges[len(r.bridges)-1]
	switch {
	case r.busy:
	case tail != c.ends[1]:
		f.change(c, tail, c.ends[1], true, func(found []int) { r.bridges = slices.Concat(r.bridges, found[1:]) })
	case head != c.ends[0]:
		f.change(c, c.ends[0], head, true, func(found []int) { r.bridges = slices.Concat(found, r.bridges[1:]) })
	}
}

func (f *flooding) change(c *call, from, to int, vital bool, adopt func(found []int)) {
	r := f.paths[c]
	r.busy = true
	f.search(from, to, func(found []int) {
		r.busy = false
		switch {
		case c.over:
			f.charge(found, -1)
			return
		case found != nil:
			adopt(found)
			f.connected(c)
		case vital:
			f.failed(c)
			return
		}
		f.place(c)
	})
}

func (f *flooding) review(c *call) {
	if c.over {
		return
	}
	f.after(ReviewTime, func() { f.review(c) })
	if r := f.paths[c]; !r.busy && len(r.bridges)-1 > distance(c.ends[0], c.ends[1]) {
		f.change(c, c.ends[0], c.ends[1], false, func(found []int) {
			f.charge(r.bridges, -1)
			r.bridges = found
		})
	}
}

func (f *flooding) end(c *call) {
	f.charge(f.paths[c].bridges, -1)
	delete(f.paths, c)
}
