package harness

import (
	"slices"
	"sync"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/frame/ether"
	"bridged/test/lab/switches"
)

const (
	// lapsPerSecond is how often the same frame may take the same way through a hub.
	lapsPerSecond = 10
	// hubBudget is all that a hub passes in its life.
	hubBudget = 200_000
)

// Hub is a repeater that may be part of a loop. A frame that circles through it
// dies after a few laps, so a storm lasts only while a host feeds it.
type Hub struct {
	repeater *switches.Repeater

	mu     sync.Mutex
	passed int
	laps   map[lap]int
	since  time.Time
}

type lap struct {
	from, to int
	frame    string
}

// Hub creates the ends and joins them.
func (r *Rig) Hub(ends ...*lab.Interface) *Hub {
	r.Helper()
	h := &Hub{repeater: Try(switches.NewRepeater(r.Lab, 1500, ends...)).In(r)}
	h.SetFaults()
	return h
}

// SetFaults replaces the faults, which a frame meets in order.
func (h *Hub) SetFaults(faults ...switches.Fault) {
	faults = append(slices.Clone(faults), h.limit)
	h.repeater.SetFault(func(from, to int, frame []byte) []byte {
		for _, fault := range faults {
			frame = fault(from, to, frame)
			if frame == nil {
				return nil
			}
		}
		return frame
	})
}

func (h *Hub) limit(from, to int, frame []byte) []byte {
	h.mu.Lock()
	defer h.mu.Unlock()
	// Hosts and bridges repeat themselves too, but slowly.
	if time.Since(h.since) > time.Second {
		h.laps = map[lap]int{}
		h.since = time.Now()
	}
	this := lap{from: from, to: to, frame: string(frame)}
	if h.laps[this] == lapsPerSecond || h.passed == hubBudget {
		return nil
	}
	h.laps[this]++
	h.passed++
	return frame
}

// Inject sends a frame to one end, past the faults.
func (h *Hub) Inject(to int, frame []byte) error { return h.repeater.Inject(to, frame) }

// Unplug takes the carrier from one end.
func (h *Hub) Unplug(end int) error { return h.repeater.Ports[end].SetUp(false) }

// Passes is the fault that loses all frames but those that match.
func Passes(match func(from, to int, frame []byte) bool) switches.Fault {
	return func(from, to int, frame []byte) []byte {
		if match(from, to, frame) {
			return frame
		}
		return nil
	}
}

// DropsTo loses the frames for one address.
func DropsTo(destination ether.Addr) switches.Fault {
	return Passes(func(_, _ int, frame []byte) bool { return ether.Destination(frame) != destination })
}

// Without loses all that one end sends or should get, and leaves its carrier up.
func Without(end int) switches.Fault {
	return Passes(func(from, to int, _ []byte) bool { return from != end && to != end })
}

// What cheap switches do. Hides does both, so that no bridge sees another through it.
var (
	DropsBPDUs = DropsTo(ether.BridgeGroup)
	Hides      = Passes(func(_, _ int, frame []byte) bool { return !ether.Destination(frame).IsLinkLocal() })
)
