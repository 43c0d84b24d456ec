// Package calls simulates many reservations on a grid, without the rest of the
// control plane, to compare ways of finding their paths.
package calls

import (
	"math/rand/v2"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/base/stats"
	"bridged/test/sim/agenda"
)

// The model's parameters. The times are means of exponential distributions, but for ReviewTime.
const (
	side        = 10
	HoldingTime = 3 * time.Minute
	HandOffTime = 2 * time.Minute
	HopDelay    = 10 * time.Millisecond
	ReviewTime  = 30 * time.Second
	// Measured calls follow warmUp others, some three holding times' worth.
	Measured = 12_000
	warmUp   = 12_000
)

// Scheme is a way to find paths.
type Scheme struct {
	Name                string
	Congested, Relieved int
	Shortest, Flooding  bool
}

// Result is over the measured calls.
type Result struct {
	Blocked, Dropped float64
	// SetupHops is the mean time to a first path, in HopDelays.
	SetupHops    float64
	StateChanges float64
}

type call struct {
	ends     [2]int
	began    mono.Time
	measured bool
	// settled is set once it has had a path, and over once it has ended in any way.
	settled, over bool
}

// protocol finds paths, and tells the world by connected and failed.
type protocol interface {
	// place starts a call, or follows a change of its ends.
	place(*call)
	end(*call)
}

type world struct {
	now      mono.Time
	agenda   agenda.Agenda[func()]
	delays   *rand.Rand
	protocol protocol

	blocked, dropped, changes int
	setups                    []float64
}

func exponential(random *rand.Rand, mean time.Duration) time.Duration {
	return time.Duration(random.ExpFloat64() * float64(mean))
}

func (w *world) after(d time.Duration, do func()) { w.agenda.Add(w.now.Add(d), do) }

func neighbors(b int) (all []int) {
	for _, step := range [][2]int{{1, 0}, {0, 1}, {-1, 0}, {0, -1}} {
		if x, y := b%side+step[0], b/side+step[1]; x >= 0 && x < side && y >= 0 && y < side {
			all = append(all, y*side+x)
		}
	}
	return all
}

func (w *world) connected(c *call) {
	if c.measured && !c.settled {
		w.setups = append(w.setups, float64(w.now.Sub(c.began))/float64(HopDelay))
	}
	c.settled = true
}

func (w *world) failed(c *call) {
	if c.measured && !c.over && c.settled {
		w.dropped++
	} else if c.measured && !c.over {
		w.blocked++
	}
	w.end(c)
}

func (w *world) end(c *call) {
	if !c.over {
		c.over = true
		w.protocol.end(c)
	}
}

// Run offers a load, the mean number of calls at a time if none were refused.
func Run(scheme Scheme, load float64) Result {
	w := &world{delays: rand.New(rand.NewPCG(2, 2))}
	w.protocol = newSourceRouting(w, scheme)
	if scheme.Flooding {
		w.protocol = &flooding{world: w, booked: map[[2]int]int{}, paths: map[*call]*route{}}
	}
	// Calls go on arriving while the measured ones last.
	arrivals := rand.New(rand.NewPCG(1, 1))
	start := mono.Time(0)
	total := warmUp + Measured + int(2*load)
	for i := range total {
		start = start.Add(exponential(arrivals, time.Duration(float64(HoldingTime)/load)))
		w.schedule(arrivals, &call{began: start, measured: i >= warmUp && i < warmUp+Measured})
	}
	for w.agenda.Next() <= start {
		var do func()
		w.now, do = w.agenda.Take()
		do()
	}
	return Result{
		Blocked:      float64(w.blocked) / Measured,
		Dropped:      float64(w.dropped) / Measured,
		SetupHops:    stats.Mean(w.setups),
		StateChanges: float64(w.changes) / float64(total),
	}
}

// schedule draws a call's whole life beforehand, so that it is the same under every scheme.
func (w *world) schedule(random *rand.Rand, c *call) {
	ends := [2]int(random.Perm(side * side))
	over := c.began.Add(exponential(random, HoldingTime))
	for at := c.began; at < over; at = at.Add(exponential(random, HandOffTime)) {
		now := ends
		w.agenda.Add(at, func() {
			c.ends = now
			if !c.over {
				w.protocol.place(c)
			}
		})
		moving := &ends[random.IntN(2)]
		*moving = neighbors(*moving)[random.IntN(len(neighbors(*moving)))]
	}
	w.agenda.Add(over, func() { w.end(c) })
}
