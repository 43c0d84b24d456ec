package wires_test

import (
	"slices"
	"testing"
	"time"

	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func kinds(changes []wires.Change) (list []wires.ChangeKind) {
	for _, change := range changes {
		list = append(list, change.Kind)
	}
	return list
}

func TestASilentNeighborIsLostAndItsPortStaysClosed(t *testing.T) {
	r := testrig.New(t, "")
	p := r.Connect("b", 2).Port
	r.Wait(time.Second)
	r.Wires.Expire()
	want := []wires.ChangeKind{wires.NeighborLost, wires.LinkEnded, wires.Updated}
	if got := kinds(r.Wires.TakeChanges()); !slices.Equal(got, want) {
		t.Errorf("the changes are %v, want %v", got, want)
	}
	if p.Link() != nil || p.State() != neighbor.Silent || p.NeighborLosses() != 1 {
		t.Errorf("link %v, state %v, %d losses", p.Link(), p.State(), p.NeighborLosses())
	}
}

func TestARemovedPortSaysGoodbyeAndIsNoLoss(t *testing.T) {
	r := testrig.New(t, "")
	p := r.Connect("b", 2).Port
	r.Wires.RemovePort(p.ID())
	want := []wires.ChangeKind{wires.Interrupted, wires.LinkEnded, wires.Removed}
	if got := kinds(r.Wires.TakeChanges()); !slices.Equal(got, want) {
		t.Errorf("the changes are %v, want %v", got, want)
	}
	frames := r.Wires.Out.TakeFrames()
	if len(frames) != 1 {
		t.Fatalf("%d frames were sent", len(frames))
	}
	envelope, _ := wire.ParseEnvelope(frames[0].Bytes)
	if hello, err := wire.ParseHello(envelope.Body); err != nil || hello.Hold != 0 {
		t.Errorf("the last frame is %+v, %v", hello, err)
	}
}

func TestOnlyANewWordOfTheNeighborIsAChange(t *testing.T) {
	r := testrig.New(t, "")
	var spoke int
	r.Attach(func(change wires.Change) {
		if change.Kind == wires.LinkChanged {
			spoke++
		}
	})
	n := r.Connect("b", 2)
	spoke = 0
	n.Speak()
	n.State.Revision++
	n.Speak()
	n.Speak()
	if spoke != 1 || n.Port.Link().Heard().Revision != n.State.Revision {
		t.Errorf("three hellos with one piece of news made %d changes", spoke)
	}
}

func TestALongerHoldTimeIsKeptAndMakesNoWork(t *testing.T) {
	r := testrig.New(t, "")
	var changes []wires.Change
	r.Attach(func(change wires.Change) { changes = append(changes, change) })
	n := r.Connect("b", 2)
	changes = nil
	n.Lag(time.Second)
	n.Speak()
	if hold := n.Port.Link().Neighbor().Hold; hold != 2*time.Second || len(changes) != 0 {
		t.Errorf("the hold time is %v, after the changes %v", hold, kinds(changes))
	}
}

func TestUpdatesAreDeliveredOnlyInOrder(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", 2)
	var got []ether.Addr
	for _, sequence := range []uint32{2, 1, 1, 2} {
		records := wire.Records{MembersGone: []ether.Addr{ether.Addr(sequence)}}
		frame := n.Message(wire.KindUpdate, wire.UpdateBody(sequence, records.Chunks()[0]))
		delivery, _ := r.Wires.Receive(n.Port, frame)
		got = append(got, delivery.Records.MembersGone...)
	}
	if !slices.Equal(got, []ether.Addr{1, 2}) {
		t.Errorf("delivered %v", got)
	}
}

func TestARestartedNeighborDoesNotBelieveTheOldLinksHellos(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", 2)
	old := n.Port.Link()
	n.Restart()
	r.Wait(r.Facts.Settings.HelloInterval)
	n.Listen()
	n.Speak()
	n.Listen()
	if n.RunsLink() && n.Port.Link() == old {
		t.Error("the neighbour runs a new link, and the bridge still speaks of the old one")
	}
	n.ShakeHands()
	if n.Port.Link() == old {
		t.Error("the old link has outlasted the handshake")
	}
}

func TestALinkStartsOverIfAnAcknowledgementIsTakenBack(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", 2)
	old := n.Port.Link()
	r.Wires.Out.SendRecords(n.Port, &wire.Records{MembersGone: []ether.Addr{1}})
	n.Stream.Received = 1
	n.Speak()
	n.Speak()
	if n.Port.Link() != old {
		t.Fatal("an acknowledgement has ended the link")
	}
	n.Stream.Received = 0
	n.Speak()
	n.ShakeHands()
	if n.Port.Link() == old {
		t.Error("the link goes on without its first update")
	}
}

func TestALinkIsOwedOneUpdateForManyChanges(t *testing.T) {
	r := testrig.New(t, "")
	p := r.Connect("b", 2).Port
	if r.Wires.Out.SendUpdates(p) {
		t.Error("records are wanted before any change")
	}
	r.Wires.OweUpdates()
	r.Wires.OweUpdates()
	if !r.Wires.Out.SendUpdates(p) {
		t.Fatal("no records are wanted after a change")
	}
	r.Wires.Out.SendRecords(p, &wire.Records{MembersGone: []ether.Addr{7}})
	wantsMore := r.Wires.Out.SendUpdates(p)
	if frames := r.Wires.Out.TakeFrames(); len(frames) != 1 || wantsMore {
		t.Errorf("%d frames were sent, and more records wanted: %v", len(frames), wantsMore)
	}
}

func TestRefusedLinksStayAwayUntilNewSettings(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", 2)
	r.Wires.RefuseLinks(true)
	n.Speak()
	if n.Port.Link() != nil {
		t.Fatal("the link stands")
	}
	r.Wires.Configure()
	n.ShakeHands()
}

func TestAStoreForLinksStartsAfreshWithEachLink(t *testing.T) {
	r := testrig.New(t, "")
	perPort := wires.PerPort(0)
	perLink := wires.PerLink[int]()
	r.Attach(perPort.Follow)
	r.Attach(perLink.Follow)
	n := r.Connect("b", 2)
	*perPort.Of(n.Port) = 1
	*perLink.Of(n.Port) = 1
	r.SetCarrier(n.Port, false)
	if perLink.Of(n.Port) != nil {
		t.Error("an entry has outlived its link")
	}
	r.SetCarrier(n.Port, true)
	n.ShakeHands()
	if *perPort.Of(n.Port) != 1 || *perLink.Of(n.Port) != 0 {
		t.Errorf("the port has %d and the new link %d", *perPort.Of(n.Port), *perLink.Of(n.Port))
	}
}
