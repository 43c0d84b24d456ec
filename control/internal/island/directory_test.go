package island_test

import (
	"testing"

	"bridged/control/internal/testrig"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestALinkIsOverfullOnlyWhileMembersAreLeftOut(t *testing.T) {
	// With its neighbour and the bridge itself, the first fills the directory too far, and the second the link's own list.
	for _, behind := range []int{wire.MaxBridges - 1, wire.MaxBridges} {
		r := testrig.New(t, "")
		n := r.Child("b", b)
		var many []wire.Member
		for i := range ether.Addr(behind) {
			many = append(many, wire.Member{ID: c + i, Hops: 1})
		}
		n.Announce(many...)
		if !r.Island.Overfull(n.Port) || len(r.Island.Directory()) != wire.MaxBridges {
			t.Errorf("%d members are listed, and none is missed", len(r.Island.Directory()))
		}
		r.Island.Receive(n.Port, &wire.Records{MembersGone: []ether.Addr{c}})
		r.Settle()
		if r.Island.Overfull(n.Port) {
			t.Error("the link stays overfull")
		}
	}
}

func TestAStormOfMembersWaitsButALostLinkDoesNot(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Child("b", b)
	id := c
	for ; id < c+100; id++ {
		n.Announce(wire.Member{ID: id})
		if !r.Island.Reaches(id) {
			break
		}
	}
	if id == c+100 || r.Island.IsOutdated() {
		t.Fatal("no member has had to wait")
	}
	r.Wait(r.Island.Deadline().Sub(r.Facts.Now))
	r.Settle()
	if !r.Island.Reaches(id) {
		t.Error("the member has not come after the pause")
	}
	r.SetCarrier(n.Port, false)
	if r.Island.Reaches(b) {
		t.Error("a member outlasts its link")
	}
}
