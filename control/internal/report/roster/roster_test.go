package roster_test

import (
	"slices"
	"testing"
	"time"

	"bridged/control/internal/report/roster"
	"bridged/control/internal/testrig"
	"bridged/internal/frame/wire"
)

func TestMembersStayLostWhileALinkToThemIsMissed(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	members := roster.New(r.Facts, &r.Island.View, &l.Routes.View)
	n := r.Child("b", 0x0200_0000_0060)
	n.Announce(wire.Member{ID: 0x0200_0000_0070, Name: "c", Hops: 1})
	l.Advertise(n, 8)
	if joined, left := members.CallRoll(); !slices.Equal(joined, []string{"b", "c"}) || len(left) > 0 {
		t.Errorf("at first %v have joined and %v left", joined, left)
	}
	expectLost := func(want ...string) {
		t.Helper()
		var got []string
		for _, bridge := range members.Lost() {
			got = append(got, bridge.Name)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v are lost, want %v", got, want)
		}
	}
	expectLost()

	r.SetCarrier(n.Port, false)
	if joined, left := members.CallRoll(); len(joined) > 0 || !slices.Equal(left, []string{"b", "c"}) {
		t.Errorf("after the cut %v have joined and %v left", joined, left)
	}
	expectLost("b", "c")

	// The link state has never shown a link to c, so none to it is missed.
	r.Wait(4 * time.Second)
	l.Route()
	members.CallRoll()
	expectLost("b")

	r.Wires.Configure()
	members.Configure()
	r.Wait(time.Second)
	l.Route()
	expectLost()
}
