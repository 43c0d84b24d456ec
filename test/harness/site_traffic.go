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

var siteBeat = flag.Duration("site-beat", Beat, "the time between the probes that measure a site's pauses")

// Traffic is streams to a site's silent guests, and broadcasts.
type Traffic struct {
	site *Site
	// between come from the boxes' hosts, and inward from the switches' hosts.
	between, inward []flow
}

type flow struct {
	*labhost.Stream
	name   string
	series uint32
	from   *labhost.Host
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
		x.between = append(x.between, s.startFlow(opposite, guest, guest.Address))
		x.inward = append(x.inward, s.startFlow(outside, guest, guest.Address))
	}
	last := boxes[len(boxes)-1].Host
	x.between = append(x.between, s.startFlow(boxes[0].Host, last, ether.Broadcast))
	x.inward = append(x.inward, s.startFlow(s.Switches[0].Host, last, ether.Broadcast))
	x.Flowing(3 * *siteBeat)
	return x
}

func (s *Site) startFlow(from, to *labhost.Host, destination ether.Addr) flow {
	s.Helper()
	probe := from.Probe(destination)
	name := from.Box.Name + " to " + to.Box.Name
	if destination == ether.Broadcast {
		name = "broadcasts of " + name
	}
	return flow{Stream: Try(from.Stream(to, probe, *siteBeat)).In(s), name: name, series: probe.Series, from: from}
}

// Flowing waits until every stream has lost nothing for a time.
func (x *Traffic) Flowing(d time.Duration) {
	x.site.Helper()
	x.waitFor(slices.Concat(x.between, x.inward), d)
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
			if err := f.Flowing(int(d / *siteBeat)); err != nil {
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
	// Copies counts the frames that any host got a second time, or got back.
	Copies int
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
			o.Copies += f.copies(x.site.Everyone())
		}
		return longest
	}
	o.Between = stop(x.between)
	o.Inward = stop(x.inward)
	return o
}

func (f flow) copies(hosts []*labhost.Host) (count int) {
	for _, h := range hosts {
		seen := map[uint32]bool{}
		for _, arrival := range h.Arrivals(f.series) {
			if seen[arrival.Sequence] || h == f.from {
				count++
			}
			seen[arrival.Sequence] = true
		}
	}
	return count
}
