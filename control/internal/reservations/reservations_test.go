package reservations_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"bridged/control/internal/testrig"
	"bridged/fdb"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	b      ether.Addr = 0x0200_0000_0060
	source ether.Addr = 0x0c00_0000_0001
	target ether.Addr = 0x0c00_0000_0002
)

var (
	flow = wire.Flow{From: source, To: target, PCP: wire.AnyPCP}
	here = fdb.Local(0)
	atB  = fdb.Remote(uint64(b), 0, true)
)

// pair has one other member, and the source and the target at two places.
func pair(t *testing.T, settings string, sourceAt, targetAt fdb.Location) (*testrig.Rig, *testrig.Lower, *testrig.Neighbor) {
	t.Helper()
	r := testrig.New(t, settings)
	l := r.Lower()
	n := r.Child("b", b)
	l.Advertise(n, 8)
	l.Database.Place(fdb.MakeKey(0, uint64(source)), sourceAt, 0)
	l.Database.Place(fdb.MakeKey(0, uint64(target)), targetAt, 0)
	l.Reservations.Advance()
	l.Reservations.Run()
	return r, l, n
}

func TestAReservationBooksItsLinkAndAsksTheNeighbor(t *testing.T) {
	r, l, n := pair(t, "", here, atB)
	if _, err := l.Reservations.Reserve(config.Reservation{Flow: flow, Rate: 500_000_000}); err != nil {
		t.Fatal(err)
	}
	outcome := l.Reservations.Run()
	if !outcome.Changed || len(outcome.Messages) != 1 || outcome.Messages[0].Port != n.Port {
		t.Fatalf("the outcome is %+v", outcome)
	}
	answer, _ := wire.ParseReserve(outcome.Messages[0].Body)
	answer.Type = wire.Confirm
	answer.Index = 0
	l.Reservations.Receive(n.Port, answer.Encode())
	l.Reservations.Run()
	if load := l.Reservations.Load(n.Port); load.State != wire.Full {
		t.Errorf("with half of its speed booked the link is %v", load.State)
	}
	if again := l.Reservations.Run(); again.Changed || len(again.Messages) > 0 {
		t.Errorf("the next outcome is %+v", again)
	}
	r.SetCarrier(n.Port, false)
	if !l.Reservations.Run().Changed || len(l.Reservations.Describe().Links) > 0 {
		t.Error("the booking has outlived its link")
	}
}

func TestARefusedReservationSaysWhyAndLeavesNothing(t *testing.T) {
	nowhere := fdb.Remote(0x0200_0000_0099, 0, true)
	for want, places := range map[string][2]fdb.Location{
		"is at the bridge b":       {atB, here},
		"not known on this bridge": {nowhere, here},
		"is not known here":        {here, nowhere},
	} {
		_, l, _ := pair(t, "", places[0], places[1])
		_, err := l.Reservations.Reserve(config.Reservation{Flow: flow, Rate: 1_000_000})
		if err == nil || !strings.Contains(err.Error(), want) || len(l.Reservations.Describe().Reservations) > 0 {
			t.Errorf("want %q and no booking, got %v and %+v", want, err, l.Reservations.Describe().Reservations)
		}
	}
}

func TestAReservationOfTheSettingsGoesOnlyWithThem(t *testing.T) {
	settings := fmt.Sprintf("[[reservation]]\nfrom = %q\nto = %q\nrate = \"1M\"", source, target)
	r, l, _ := pair(t, settings, here, here)
	if _, streams := l.Reservations.Paths(); streams[flow] == nil || streams[flow].Rate != 1_000_000 {
		t.Errorf("the streams are %+v", streams)
	}
	if err := l.Reservations.Unreserve(l.Reservations.Describe().Reservations[0].ID); err == nil {
		t.Error("a command has deleted it")
	}
	r.Facts.Settings = config.Default()
	l.Reservations.Configure()
	changed := l.Reservations.Run().Changed
	if _, streams := l.Reservations.Paths(); !changed || len(streams) > 0 {
		t.Errorf("without the setting: changed %v, streams %+v", changed, streams)
	}
}

func TestAnotherHomesStreamLapsesAndItsHomeHearsOfMoves(t *testing.T) {
	r, l, _ := pair(t, "", here, atB)
	use := wire.Use{Number: 1, Flow: flow, Rate: 1000, Tail: testrig.ID}
	answers, _ := l.Reservations.HearUse(&wire.Signal{From: b, Body: use.Encode()})
	if len(answers) != 1 || answers[0].To != b {
		t.Fatalf("the answers are %+v", answers)
	}
	if move, _ := wire.ParseMove(answers[0].Body); move.Station != target || move.Bridge != b {
		t.Errorf("the home is told %+v", move)
	}
	for _, want := range []int{1, 0} {
		changed := l.Reservations.Run().Changed
		if _, streams := l.Reservations.Paths(); !changed || len(streams) != want {
			t.Errorf("changed %v, %d streams, want %d", changed, len(streams), want)
		}
		r.Wait(time.Minute)
	}
}
