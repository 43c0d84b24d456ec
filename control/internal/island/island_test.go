package island_test

import (
	"slices"
	"testing"
	"time"

	"bridged/control/internal/island/address"
	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/hlmac"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	b ether.Addr = 0x0200_0000_0060
	c ether.Addr = 0x0200_0000_0070
)

func TestAMemberTakesItsAddressAndEpochFromItsParent(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("root", b)
	prefix, _ := hlmac.Compact.Node(hlmac.Prefix{}, 3).Child(2)
	n.BeRoot(wire.Offer{Status: wire.OfferGranted, Prefix: prefix, Ancestors: wire.Lineage("").With(b)})
	place := r.Island.Place()
	if place.Standing() != address.Member || place.Node().Prefix != prefix || place.Epoch().Root != b {
		t.Errorf("standing %v, node %+v, epoch %+v", place.Standing(), place.Node(), place.Epoch())
	}
	if mode := r.Island.Mode(n.Port.ID()); mode != forward.Tree {
		t.Errorf("the link's mode is %v", mode)
	}
}

func TestABoundaryOpensOnlyWhenBothEndsSaySo(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("root", b)
	n.BeRoot(wire.Offer{Status: wire.OfferExhausted})
	if r.Island.Mode(n.Port.ID()) != forward.Closed || !r.Island.LinkState(n.Port).Place.Boundary {
		t.Error("the link is not closed while this end asks for a boundary")
	}
	n.State.Place.Boundary = true
	n.Speak()
	if r.Island.Mode(n.Port.ID()) != forward.Bare || !slices.Equal(r.News.Boundaries, []*wires.Port{n.Port}) {
		t.Errorf("mode %v, news %+v", r.Island.Mode(n.Port.ID()), r.News)
	}
	n.Speak()
	if len(r.News.Boundaries) > 0 || r.News.Directory {
		t.Errorf("the same hello again gives the news %+v", r.News)
	}
}

func TestABlockedLinkCarriesFramesOnlyWithinTheIsland(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", b)
	n.BeAlternate()
	if mode := r.Island.Mode(n.Port.ID()); mode != forward.Cross {
		t.Errorf("to a member the mode is %v", mode)
	}
	n.State.Place.Epoch.Root = c
	n.Speak()
	if mode := r.Island.Mode(n.Port.ID()); mode != forward.Closed {
		t.Errorf("to another island the mode is %v", mode)
	}
}

func TestMembersComeAndGoWithTheirLink(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Child("b", b)
	n.Announce(wire.Member{ID: c, Name: "c", Hops: 1})
	if !r.News.Directory || r.Island.Towards(c) != n.Port.ID() || r.Island.Member(c).Hops != 2 {
		t.Errorf("the directory is %+v", r.Island.Directory())
	}
	var records wire.Records
	r.Island.Tell(n.Port, &records)
	if len(records.Members) != 1 || records.Members[0].ID != testrig.ID {
		t.Errorf("the neighbour is told of %+v", records.Members)
	}
	r.SetCarrier(n.Port, false)
	if !r.News.Directory || r.Island.Reaches(c) || len(r.Island.Directory()) != 1 {
		t.Errorf("without the link the directory is %+v", r.Island.Directory())
	}
}

func TestSignalsKeepToTheTree(t *testing.T) {
	r := testrig.New(t, "")
	first := r.Child("b", b).Port
	second := r.Child("c", c).Port
	r.Connect("cross", b).BeAlternate()
	forAll := wire.Signal{Type: wire.SignalMoved, From: b, HopLimit: 2}
	if _, refusal := r.Island.Admit(second, forAll.Encode()); refusal != forward.WrongTreePort {
		t.Errorf("from the wrong side: %v", refusal)
	}
	s, refusal := r.Island.Admit(first, forAll.Encode())
	if refusal != forward.NoDrop || s.HopLimit != 1 || !slices.Equal(r.Island.Exits(&s, first), []*wires.Port{second}) {
		t.Errorf("from the right side: %v, %+v", refusal, s)
	}
	if exits := r.Island.Exits(&wire.Signal{To: b}, nil); !slices.Equal(exits, []*wires.Port{first}) {
		t.Errorf("a signal for one member has %d exits", len(exits))
	}
}

func TestTheYoungerTwinYieldsOnceAndOnlyAfterAWhile(t *testing.T) {
	r := testrig.New(t, "")
	r.Child("b", b).Announce(wire.Member{ID: testrig.ID, Boot: r.Facts.Boot - 1, Name: "elder"})
	if yields, _ := r.Island.WatchTwin(); yields {
		t.Error("it yields to what may be its own former run")
	}
	r.Wait(r.Island.Deadline().Sub(r.Facts.Now))
	yields, first := r.Island.WatchTwin()
	_, second := r.Island.WatchTwin()
	if name, _ := r.Island.Twin(); !yields || !first || second || name != "elder" {
		t.Errorf("it yields %v and then %v, to %q", first, second, name)
	}
}

func TestATwinThatNoNeighborReportsIsTriedLessAndLessOften(t *testing.T) {
	r := testrig.New(t, "")
	r.Child("b", b).Announce(wire.Member{ID: testrig.ID, Boot: r.Facts.Boot - 1})
	r.Island.WatchTwin()
	var absences []time.Duration
	for range 10 {
		wait := max(r.Island.Deadline().Sub(r.Facts.Now), 0)
		r.Wait(wait)
		if yields, _ := r.Island.WatchTwin(); !yields {
			absences = append(absences, wait)
		}
	}
	want := []time.Duration{time.Second, 8 * time.Second, 64 * time.Second, 512 * time.Second, 10 * time.Minute}
	if !slices.Equal(absences, want) {
		t.Errorf("it stays away for %v", absences)
	}
}
