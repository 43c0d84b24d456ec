package netns

import (
	"flag"
	"slices"
	"sync"
	"testing"

	"bridged/test/harness"
)

var traceBPDUs = flag.Bool("trace-bpdus", false, "list the BPDUs round an event whose pause was too long")

// sharedSite is for a test that judges no milliseconds. It has not started.
func sharedSite(t *testing.T, setup harness.Setup) *siteRig {
	t.Helper()
	t.Parallel()
	return &siteRig{Site: harness.NewSite(t, setup)}
}

// onSites runs a subtest for each set-up, all at once and beside no other test, since they judge milliseconds.
// Building a site or removing one takes the CPU and the kernel's locks, so that happens only while no trial runs.
func onSites(t *testing.T, setups []harness.Setup, trials func(*siteRig)) {
	binary := harness.TimedBinary(t)
	var built, tried, ended sync.WaitGroup
	var turn sync.Mutex
	built.Add(len(setups))
	tried.Add(len(setups))
	for _, setup := range setups {
		ended.Go(func() {
			// A subtest may be left out, be skipped or fail at any point.
			isBuilt := sync.OnceFunc(built.Done)
			isTried := sync.OnceFunc(func() { isBuilt(); tried.Done() })
			defer isTried()
			t.Run(setup.String(), func(t *testing.T) {
				s := &siteRig{Site: harness.NewSite(t, setup), turn: &turn}
				defer func() { isTried(); tried.Wait() }()
				s.Binary = binary
				if *traceBPDUs {
					s.bpdus = s.TraceBPDUs(s.Links[setup.Boxes:])
				}
				s.Boot()
				s.isOneSwitch()
				isBuilt()
				built.Wait()
				trials(s)
				s.pairsTakeTheMesh()
			})
		})
	}
	ended.Wait()
}

var kindsOfSwitch = []harness.SwitchKind{harness.RSTP, harness.Unmanaged, harness.PassesHellos, harness.ClassicSTP}

// Its subtests have a phase of their own, because so many starting daemons would starve other tests.
func TestAMeshWithUplinksIsOneSwitchInEverySetup(t *testing.T) {
	harness.Slow(t)
	for _, kind := range kindsOfSwitch {
		for _, setup := range slices.Concat(pairsOfSetups(kind)...) {
			t.Run(setup.String(), func(t *testing.T) {
				s := sharedSite(t, setup)
				s.Binary = harness.TimedBinary(t) // with the race detector they would find themselves short of CPU
				s.Boot()
				s.isOneSwitch()
				s.pairsTakeTheMesh()
			})
		}
	}
}

// pairsOfSetups puts a triangle with each ring, which is what two cores can carry. The first two pairs have every
// combination of any two choices.
func pairsOfSetups(kind harness.SwitchKind) (pairs [][]harness.Setup) {
	for _, flipped := range []bool{false, true} {
		for _, inside := range []bool{false, true} {
			pairs = append(pairs, []harness.Setup{
				{Boxes: 3, Kind: kind, RootInside: inside, TwoSwitches: inside != flipped},
				{Boxes: 6, Kind: kind, RootInside: !inside, TwoSwitches: inside != flipped},
			})
		}
	}
	return pairs
}

func TestTheMeshKeepsItsTrafficWhenTheUplinkChanges(t *testing.T) {
	setups := []harness.Setup{{Boxes: 3, Kind: harness.RSTP}, {Boxes: 3, Kind: harness.Unmanaged, RootInside: true}}
	onSites(t, setups, func(s *siteRig) { s.run((*siteRig).uplinkFailsAndReturns) })
}

func TestTheBoxWithTheOpenUplinkLeavesAndReturns(t *testing.T) {
	harness.Slow(t)
	for _, kind := range []harness.SwitchKind{harness.RSTP, harness.Unmanaged} {
		onSites(t, []harness.Setup{{Boxes: 3, Kind: kind}, {Boxes: 3, Kind: kind, RootInside: true}}, func(s *siteRig) {
			s.run((*siteRig).boxStopsAndStarts, (*siteRig).boxRestarts, (*siteRig).boxIsKilledAndStarts)
		})
	}
}
