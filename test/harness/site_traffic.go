package harness

import (
	"flag"
	"fmt"
	"slices"
	"sync"
	"time"

	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
)

var siteBeat = flag.Duration("site-beat", Beat, "the time between the unicasts that measure a site's pauses")

// Traffic is streams to a site's silent guests, and broadcasts.
type Traffic struct {
	site *Site
	// between come from the boxes' hosts, and inward from the switches' hosts.
	between, inward []flow
	// flood comes from outside, and only shows loops. It is slow because each flood wakes every daemon and host.
	flood flow
}

type flow struct {
	*labhost.Stream
	name     string
	interval time.Duration
	series   uint32
	from     *labhost.Host
}

// StartTraffic sends to the guests of some boxes, each of which speaks once so that it is learned where it is now.
func (s *Site) StartTraffic(boxes []*labnet.Bridge) *Traffic {
	s.Helper()
	x := &Traffic{site: s}
	for _, h := range s.Everyone() {
		s.OK(h.Listen())
	}
	for i, b := range boxes {
		guest := s.Guests[slices.Index(s.Boxes, b)]
		opposite := boxes[(i+len(boxes)/2)%len(boxes)].Host
		outside := s.Switches[i%len(s.Switches)].Host
		s.OK(opposite.Greet(guest), outside.Greet(guest))
		x.between = append(x.between, s.startFlow(opposite, guest, guest.Address, *siteBeat))
		x.inward = append(x.inward, s.startFlow(outside, guest, guest.Address, *siteBeat))
	}
	last := boxes[len(boxes)-1].Host
	x.between = append(x.between, s.startFlow(boxes[0].Host, last, ether.Broadcast, Beat))
	x.flood = s.startFlow(s.Switches[0].Host, last, ether.Broadcast, 4*Beat)
	x.Flowing(Beat)
	return x
}

func (s *Site) startFlow(from, to *labhost.Host, destination ether.Addr, interval time.Duration) flow {
	s.Helper()
	probe := from.Probe(destination)
	name := from.Box.Name + " to " + to.Box.Name
	if destination == ether.Broadcast {
		name = "broadcasts of " + name
	}
	return flow{Stream: Try(from.Stream(to, probe, interval)).In(s), name: name, interval: interval, series: probe.Series, from: from}
}

// Flowing waits until every stream has lost nothing for a time.
func (x *Traffic) Flowing(d time.Duration) {
	x.site.Helper()
	x.waitFor(slices.Concat(x.between, x.inward, []flow{x.flood}), d)
}

// FlowingBetweenBoxes is Flowing for a site that is cut off from its switch.
func (x *Traffic) FlowingBetweenBoxes(d time.Duration) {
	x.site.Helper()
	x.waitFor(x.between, d)
}

func (x *Traffic) waitFor(flows []flow, d time.Duration) {
	x.site.Helper()
	failures := make([]error, len(flows))
	var group sync.WaitGroup
	for i, f := range flows {
		group.Go(func() {
			if err := f.Flowing(1 + int(d/f.interval)); err != nil {
				failures[i] = fmt.Errorf("%s: %w", f.name, err)
			}
		})
	}
	group.Wait()
	x.site.OK(failures...)
}

// Pause is the longest of some streams' pauses.
type Pause struct {
	Length time.Duration
	Stream string
}

func (p Pause) String() string {
	return fmt.Sprintf("%v (%s)", p.Length.Round(100*time.Microsecond), p.Stream)
}

// Outcome is what became of a site's Traffic.
type Outcome struct {
	Between, Inward Pause
	// Stall is the longest that the machine kept a sender from running.
	Stall time.Duration
	// Copies describes the frames that any host got a second time, or got back.
	Copies []string
	// Looped is set if those are more than RSTP allows. Even without a loop, a frame that is still in a switch when
	// a port opens comes by the old way and by the new.
	Looped bool
}

// Stop ends the streams.
func (x *Traffic) Stop() (o Outcome) {
	stop := func(flows []flow) (longest Pause) {
		for _, f := range flows {
			result := f.Stop()
			if result.Pause > longest.Length {
				longest = Pause{Length: result.Pause, Stream: f.name}
			}
			o.Stall = max(o.Stall, result.Stall)
			for _, h := range x.site.Everyone() {
				o.findCopies(f, h)
			}
		}
		return longest
	}
	o.Between = stop(x.between)
	o.Inward = stop(x.inward)
	stop([]flow{x.flood})
	return o
}

// inFlight is how many frames of a stream may be on both ways to a host while a tree changes.
const inFlight = 5

// findCopies counts a frame that comes back to its sender as a second copy.
func (o *Outcome) findCopies(f flow, at *labhost.Host) {
	times := map[uint32]int{}
	var again []uint32
	circled := false
	for _, arrival := range at.Arrivals(f.series) {
		if at == f.from {
			times[arrival.Sequence] = max(times[arrival.Sequence], 1)
		}
		times[arrival.Sequence]++
		if times[arrival.Sequence] > 1 {
			again = append(again, arrival.Sequence)
		}
		circled = circled || times[arrival.Sequence] > 2
	}
	if len(again) > 0 {
		o.Copies = append(o.Copies, fmt.Sprintf("%s: %d at %s, from number %d on", f.name, len(again), at.Box.Name, again[0]))
	}
	o.Looped = o.Looped || circled || len(again) > inFlight
}
