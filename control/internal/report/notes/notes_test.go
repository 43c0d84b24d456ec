package notes_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/control/internal/testrig"
	"bridged/internal/api"
)

func TestADegradedReservationHasItsCureApart(t *testing.T) {
	r := testrig.New(t, "[[reservation]]\nfrom = \"0a:00:00:00:00:01\"\nto = \"0a:00:00:00:00:02\"\nrate = \"1Mbit\"")
	want := []api.Note{{
		Problem: "reservation 1 is degraded, and its frames go unreserved: 0a:00:00:00:00:01 is not known on this bridge",
		Cure:    "have it send a frame, and check the VLAN",
	}}
	if got := r.Lower().Report().Notes.Own(); !slices.Equal(got, want) {
		t.Errorf("the notes are %+v", got)
	}
}

func TestALostLinkIsThisBridgesProblemAndALostMemberTheIslands(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	checker := l.Report().Notes
	n := r.Child("b", 0x0200_0000_0060)
	l.Advertise(n, 8)
	if got := append(checker.Own(), checker.OfIsland()...); len(got) > 0 {
		t.Errorf("a healthy bridge has the notes %+v", got)
	}
	r.SetCarrier(n.Port, false)
	r.Wait(time.Second)
	l.Route()
	if got := checker.Own(); len(got) != 1 || !strings.HasPrefix(got[0].Problem, "b has no carrier, and lost its neighbour b") {
		t.Errorf("its own notes are %+v", got)
	}
	if got := checker.OfIsland(); len(got) != 1 || !strings.HasPrefix(got[0].Problem, "core links no longer reach b,") {
		t.Errorf("the island's notes are %+v", got)
	}
}
