package loops_test

import (
	"slices"
	"testing"
	"time"

	"bridged/control/internal/loops"
	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const tick = 10 * time.Millisecond

// scene is a bridge with two edge ports. The test says what becomes of the first one's probes.
type scene struct {
	*testrig.Rig
	*loops.Part
	first, second *wires.Port
	sent          []wires.BareFrame
	told          []wire.LoopNews
}

func newScene(t *testing.T, settings string) *scene {
	r := testrig.New(t, testrig.EdgePorts+settings)
	s := &scene{Rig: r, Part: r.Lower().Loops}
	s.first = r.AddPort("host1")
	s.second = r.AddPort("host2")
	return s
}

func (s *scene) run(d time.Duration, fate func(frame []byte)) {
	for ; d > 0; d -= tick {
		outcome := s.Run()
		s.sent = append(s.sent, outcome.Probes...)
		for _, signal := range outcome.Signals {
			news, _ := wire.ParseLoopNews(signal.Body)
			s.told = append(s.told, news)
		}
		for _, probe := range outcome.Probes {
			if probe.Port == s.first {
				fate(probe.Frame)
			}
		}
		s.Wait(tick)
	}
}

func lost([]byte) {}

func (s *scene) returnAt(p *wires.Port) func([]byte) {
	return func(frame []byte) { s.HearProbe(p, &forward.Event{Bytes: frame}) }
}

func (s *scene) sightAt(end wire.LoopEnd) func([]byte) {
	return func(frame []byte) {
		probe, _ := wire.ParseLoopProbe(frame)
		news := wire.LoopNews{Step: wire.LoopSighted, Probe: probe, End: end}
		s.Hear(&wire.Signal{Body: news.Encode()})
	}
}

func (s *scene) effects() [2]loops.Effect {
	return [2]loops.Effect{s.Finding(s.first).Effect, s.Finding(s.second).Effect}
}

func TestAPortClosesForAsLongAsProbesComeBack(t *testing.T) {
	s := newScene(t, "")
	s.Suspect(s.first, 0)
	for _, d := range []time.Duration{200 * time.Millisecond, time.Minute} {
		s.run(d, s.returnAt(s.second))
		if got := s.effects(); got != [2]loops.Effect{loops.OtherClosed, loops.Closed} {
			t.Fatalf("after %v the effects are %v", d, got)
		}
	}
	s.run(3600*time.Millisecond, lost)
	if got := s.effects(); got != [2]loops.Effect{} {
		t.Errorf("without the loop the effects are %v", got)
	}
	s.run(3*time.Second, lost)
	s.sent = nil
	s.run(time.Minute, lost)
	if len(s.sent) > 0 {
		t.Errorf("%d further probes were sent", len(s.sent))
	}
}

func TestOneMoveCostsOneProbe(t *testing.T) {
	s := newScene(t, "")
	s.Suspect(s.first, 0)
	s.run(time.Minute, lost)
	if len(s.sent) != 1 || len(s.told) > 0 {
		t.Errorf("it sent %d probes, and told %+v", len(s.sent), s.told)
	}
}

func TestEndlessSymptomsCostLittle(t *testing.T) {
	s := newScene(t, "")
	for range 1200 {
		s.Suspect(s.first, 0)
		s.run(100*time.Millisecond, lost)
	}
	if len(s.sent) > 300 || len(s.told) == 0 || len(s.told) > 10 || s.effects() != [2]loops.Effect{} {
		t.Errorf("in two minutes it sent %d probes and asked for %d sweeps; the effects are %v", len(s.sent), len(s.told), s.effects())
	}
}

func TestShortCyclesDoNotAddUp(t *testing.T) {
	s := newScene(t, "")
	s.Suspect(s.first, 0)
	for range 5 {
		s.run(100*time.Millisecond, s.returnAt(s.second))
		s.run(500*time.Millisecond, lost)
	}
	if got := s.effects(); got != [2]loops.Effect{} {
		t.Errorf("the effects are %v", got)
	}
}

func TestOnlyAFreshProbeCounts(t *testing.T) {
	s := newScene(t, "")
	for range 10 {
		s.Suspect(s.first, 0)
		s.run(100*time.Millisecond, lost)
	}
	recorded := slices.Clone(s.sent)
	s.run(2*time.Second, lost)
	for _, probe := range recorded {
		s.Suspect(s.first, 0)
		s.returnAt(s.second)(probe.Frame)
		s.run(100*time.Millisecond, func(frame []byte) {
			guess, _ := wire.ParseLoopProbe(frame)
			guess.Nonce++
			s.returnAt(s.second)(guess.Frame(2, false))
		})
	}
	if got := s.effects(); got != [2]loops.Effect{} {
		t.Errorf("the effects are %v", got)
	}
}

func TestTheMoreDispensablePortIsClosed(t *testing.T) {
	const lower, higher = testrig.ID - 1, testrig.ID + 1
	for name, c := range map[string]struct {
		bridge ether.Addr
		rank   wire.Dispensability
		isOurs bool
	}{
		"an edge port of a higher bridge": {bridge: higher, rank: wire.EdgePort},
		"an edge port of a lower bridge":  {bridge: lower, rank: wire.EdgePort, isOurs: true},
		"an uplink":                       {bridge: higher, rank: wire.Uplink, isOurs: true},
		"a local port":                    {bridge: higher, rank: wire.LocalPort, isOurs: true},
		"a core link":                     {bridge: higher, rank: wire.Indispensable, isOurs: true},
	} {
		s := newScene(t, "")
		s.Suspect(s.first, 0)
		s.run(time.Second, s.sightAt(wire.LoopEnd{Bridge: c.bridge, Rank: c.rank, Name: "far"}))
		asked := slices.ContainsFunc(s.told, func(news wire.LoopNews) bool { return news.Step == wire.LoopClose })
		if closed := s.Finding(s.first).Effect == loops.Closed; closed != c.isOurs || asked == c.isOurs {
			t.Errorf("against %s ours is closed: %v, and the other: %v", name, closed, asked)
		}
	}
}

func TestACoreLinkIsNeitherProbedNorClosed(t *testing.T) {
	s := newScene(t, "")
	core := s.Child("b", testrig.ID+1).Port
	s.Suspect(core, 0)
	order := wire.LoopNews{Step: wire.LoopClose, Probe: wire.LoopProbe{Port: uint16(core.ID())}}
	s.Hear(&wire.Signal{Body: order.Encode()})
	s.run(time.Second, lost)
	if len(s.sent) > 0 || s.Finding(core).Effect != loops.NoLoop {
		t.Errorf("it sent %d probes, and found %+v", len(s.sent), s.Finding(core))
	}
}

func TestAFilteredPortStaysOpenUnlessItsProbesMultiply(t *testing.T) {
	for copies, want := range map[int]loops.Effect{1: loops.Reflecting, 2: loops.Closed} {
		s := newScene(t, "bpdu_filter = true")
		s.Suspect(s.first, 0)
		s.run(time.Second, func(frame []byte) {
			for range copies {
				s.returnAt(s.first)(frame)
			}
		})
		if got := s.Finding(s.first).Effect; got != want {
			t.Errorf("with %d copies the effect is %v", copies, got)
		}
	}
}

func TestAProbeThatAMemberHasFloodedClosesItsOwnPort(t *testing.T) {
	s := newScene(t, "")
	flooded := wire.Header{Ingress: testrig.ID + 1, SourcePort: 7}
	s.Suspect(s.first, 0)
	s.run(time.Second, func(frame []byte) { s.HearProbe(s.second, &forward.Event{Header: flooded, Bytes: frame}) })
	want := loops.Finding{Effect: loops.Closed, Other: wire.LoopEnd{Bridge: flooded.Ingress, Port: 7}}
	if got := s.Finding(s.first); got != want || len(s.told) > 0 {
		t.Errorf("it found %+v, and told %+v", got, s.told)
	}
}

func TestOnlyAStationThatMovesMakesATopologyChangeFlushAnEdgePort(t *testing.T) {
	s := newScene(t, "[[port]]\nname = \"host2\"\nrole = \"guest\"")
	s.HearSymptom(s.first, &forward.Event{})
	s.HearSymptom(s.second, &forward.Event{Displaced: true})
	if s.MayHideBridge(s.first) || s.MayHideBridge(s.second) {
		t.Error("a flood that repeats, or a guest that migrates, costs a port its stations")
	}
	s.HearSymptom(s.first, &forward.Event{Displaced: true})
	if !s.MayHideBridge(s.first) {
		t.Error("a station that a loop may have brought stays")
	}
}
