package netns

import (
	"math/rand/v2"
	"sync"
	"syscall"
	"time"

	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
)

// bounds are the longest pauses between the boxes, and from outside to a silent guest.
type bounds struct{ between, inward time.Duration }

const (
	meshPause   = 50 * time.Millisecond
	inwardPause = 200 * time.Millisecond
	// missedHellos is for a daemon that has died, and for the stations of one that is out of reach.
	missedHellos = time.Second
	// classicTimers are Max Age, two forward delays, one more in which the switch ages out its stations, and two hellos.
	classicTimers = 20 * time.Second
	// eventually is where the switch's own timers decide. The streams must still flow again.
	eventually = time.Minute
	// aftermath is how long the streams must be unbroken before an event counts as over.
	aftermath = time.Second
)

// siteRig is a mesh with uplinks on which trials run in turn. Each leaves it whole.
type siteRig struct {
	*harness.Site
	// turn keeps the events of sites that run together apart, so that each has the CPU as real boxes would.
	turn *sync.Mutex
	// bpdus is nil unless -trace-bpdus is given. causedAt is the time of the last event.
	bpdus    *harness.BPDUTrace
	causedAt time.Time
	// spoiled is set by what a busy machine can cause: a pause that was too long by no more than the machine
	// has stalled, or a frame that waited in a queue until its second way had opened.
	spoiled bool
}

// run repeats a trial that the machine has spoiled. Only an attempt within the bounds and without a copy passes.
func (s *siteRig) run(trials ...func(*siteRig)) {
	s.Helper()
	const attempts = 4
	for _, trial := range trials {
		for range attempts {
			s.spoiled = false
			trial(s)
			s.isOneSwitch()
			if !s.spoiled {
				break
			}
		}
		if s.spoiled {
			s.Errorf("each of %d attempts had too long a pause, or a frame twice", attempts)
		}
	}
}

func (s *siteRig) cause(event func()) {
	s.turn.Lock()
	defer s.turn.Unlock()
	time.Sleep(rand.N(harness.Beat)) // or each attempt would meet the probes at the same moment
	s.causedAt = time.Now()
	event()
	time.Sleep(meshPause)
}

// measure runs an event under traffic to the guests of some boxes.
func (s *siteRig) measure(name string, boxes []*labnet.Bridge, limit bounds, event func()) {
	s.Helper()
	traffic := s.StartTraffic(boxes)
	s.cause(event)
	s.judge(name, traffic, limit)
}

func (s *siteRig) judge(name string, traffic *harness.Traffic, limit bounds) {
	s.Helper()
	s.Log(name) // names the event if a wait fails
	s.WaitUplinks()
	traffic.Flowing(aftermath)
	got := traffic.Stop()
	s.Logf("%s: between the boxes %v, inward %v, stall %v", name, got.Between, got.Inward, got.Stall.Round(time.Millisecond))
	switch {
	case got.Looped:
		s.Errorf("%s: frames went round a loop: %q", name, got.Copies)
	case len(got.Copies) > 0:
		s.Logf("%s: frames came twice: %q", name, got.Copies)
		s.spoiled = true
	}
	switch excess := max(got.Between.Length-limit.between, got.Inward.Length-limit.inward); {
	case excess > got.Stall:
		s.Errorf("%s: want pauses of at most %v between the boxes and %v inward", name, limit.between, limit.inward)
		if s.bpdus != nil {
			s.Logf("the BPDUs:\n%s", s.bpdus.Around(s.causedAt))
		}
	case excess > 0:
		s.spoiled = true
	}
}

// throughSwitch is the bound for traffic that crosses the site's switch.
func (s *siteRig) throughSwitch(rapid time.Duration) time.Duration {
	if s.Setup.Kind == harness.ClassicSTP {
		return classicTimers
	}
	return rapid
}

// isOneSwitch checks the status, the broadcasts, and the VLAN that no uplink carries.
func (s *siteRig) isOneSwitch() {
	s.Helper()
	s.WaitWhole()
	s.BroadcastsArriveOnce(s.Everyone())
	for _, from := range s.Boxes {
		for _, to := range s.Boxes {
			if from != to {
				try(from.Host.Reach(to.Host, from.Host.Probe(to.Host.Address, labhost.Tag(0, harness.MeshVLAN)))).In(s)
			}
		}
	}
	if s.Setup.Kind == harness.PassesHellos {
		return
	}
	probe := s.Boxes[0].Host.Probe(ether.Broadcast, labhost.Tag(0, harness.MeshVLAN))
	try(s.Boxes[0].Host.Reach(s.Boxes[1].Host, probe)).In(s)
	s.Drain(s.Boxes[0].Host, s.Switches[0].Host)
	if len(s.Switches[0].Host.Arrivals(probe.Series)) > 0 {
		s.Error("the mesh's own VLAN has reached the switch")
	}
}

// pairsTakeTheMesh comes last, since its observer would slow the other trials down.
func (s *siteRig) pairsTakeTheMesh() {
	s.Helper()
	observer := try((&labnet.Network{Lab: s.Lab, Links: s.Mesh}).Observe()).In(s)
	for i, from := range s.Boxes {
		for j, to := range s.Boxes {
			if i == j {
				continue
			}
			s.OK(from.Host.Greet(to.Host))
			apart := max(i-j, j-i)
			hops := min(apart, len(s.Boxes)-apart)
			if path := try(observer.Path(from, to, 0)).In(s); len(path) != hops {
				s.Errorf("from %s to %s a frame takes %v, want %d hops", from.Name, to.Name, labnet.Names(path), hops)
			}
		}
	}
}

func (s *siteRig) uplinkFailsAndReturns() {
	if s.Setup.Kind == harness.RSTP && s.Setup.RootInside && s.Setup.TwoSwitches {
		// The two switches must agree to open the link between them. After any earlier change they have used up
		// their transmit hold count on it, and send one BPDU a second until they have rested.
		s.OK(s.Sleep(6 * time.Second))
	}
	limit := bounds{between: meshPause, inward: s.throughSwitch(inwardPause)}
	s.measure("the open uplink fails", s.Boxes, limit, func() { s.Plug(false, s.Uplinks[0]) })
	s.measure("the uplink returns", s.Boxes, limit, func() { s.Plug(true, s.Uplinks[0]) })
}

func (s *siteRig) boxStopsAndStarts() {
	d := s.Boxes[0].Daemon
	limit := bounds{between: meshPause, inward: s.throughSwitch(inwardPause)}
	s.measure("the box stops", s.Boxes[1:], limit, func() { s.OK(d.Stop()) })
	s.measure("the box starts", s.Boxes[1:], limit, func() { s.OK(d.Start()) })
}

func (s *siteRig) boxRestarts() {
	limit := bounds{between: meshPause, inward: s.throughSwitch(missedHellos)}
	s.measure("the box restarts", s.Boxes[1:], limit, func() { s.OK(s.Boxes[0].Daemon.Restart(syscall.SIGUSR2)) })
}

// The uplink keeps its carrier, so the switch may have to wait until the box's BPDUs have aged.
func (s *siteRig) boxIsKilledAndStarts() {
	d := s.Boxes[0].Daemon
	s.measure("the box is killed", s.Boxes[1:], bounds{between: missedHellos, inward: eventually}, d.Kill)
	limit := bounds{between: meshPause, inward: s.throughSwitch(inwardPause)}
	s.measure("the killed box starts", s.Boxes[1:], limit, func() { s.OK(d.Start()) })
}
