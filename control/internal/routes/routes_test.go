package routes_test

import (
	"testing"
	"time"

	"bridged/control/internal/island"
	"bridged/control/internal/routes"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	b ether.Addr = 0x0200_0000_0060
	c ether.Addr = 0x0200_0000_0070
)

// triangle has c below b in the tree, and a cross link to c.
func triangle(t *testing.T, settings string) (r *testrig.Rig, l *testrig.Lower, child, cross *testrig.Neighbor) {
	t.Helper()
	r = testrig.New(t, settings)
	l = r.Lower()
	child = r.Child("b", b)
	child.Announce(wire.Member{ID: c, Name: "c", Hops: 1})
	cross = r.Connect("c", c)
	cross.BeAlternate()
	l.Route()
	return r, l, child, cross
}

func TestOnlyNewsChangesTheRoutes(t *testing.T) {
	_, l, child, _ := triangle(t, "")
	if l.Routes.IsOutdated() || l.Routes.Update(island.News{}, l.Reservations.Load) {
		t.Error("the routes change without news")
	}
	l.Routes.Receive(child.Port, &wire.Records{Routes: []wire.Route{{To: b, OnBranch: true}}})
	if !l.Routes.IsOutdated() || !l.Routes.Update(island.News{}, l.Reservations.Load) {
		t.Error("the routes ignore an update")
	}
	if got, want := l.Routes.Members()[b].Free, (forward.Hop{Port: child.Port.ID(), Hops: 1}); got != want {
		t.Errorf("HURP's route is %+v", got)
	}
}

func TestALinksLoadGoesIntoTheLinkState(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	n := r.Child("b", b)
	l.Advertise(n, 8)
	load := routes.Load{Label: 9, State: wire.Full}
	changed := l.Routes.Update(island.News{}, func(*wires.Port) routes.Load { return load })
	if ours := l.Routes.Graph().Ends[0][0]; !changed || ours.Label != load.Label || ours.Load != load.State {
		t.Errorf("changed %v, and this end says %+v", changed, ours)
	}
}

func TestPathsAreComputedOnceAndAfterTheNewsHasArrived(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	n := r.Child("b", b)
	l.Advertise(n, 8)
	if l.Routes.StartPaths() != nil {
		t.Fatal("a job starts at once")
	}
	r.Wait(l.Routes.Deadline().Sub(r.Facts.Now))
	job := l.Routes.StartPaths()
	if job == nil || l.Routes.StartPaths() != nil {
		t.Fatal("there is not just one job")
	}
	job.Run(t.Context(), 1)
	l.Routes.FinishPaths(job)
	l.Route()
	if balanced := l.Routes.Members()[b].Balanced; balanced == nil || balanced.Sets[7] != n.Port.ID() {
		t.Errorf("the balanced paths are %+v", balanced)
	}
	l.Advertise(n, 4)
	r.Wait(time.Second)
	if l.Routes.Members()[b].Balanced != nil || l.Routes.StartPaths() != nil || l.Routes.Dissenter() < 0 {
		t.Error("paths are used although a member has other settings")
	}
}

func TestAFlappingLinkIsLeftOutForAWhile(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	n := r.Connect("b", b)
	for range 3 {
		r.SetCarrier(n.Port, false)
		r.SetCarrier(n.Port, true)
		n.ShakeHands()
	}
	n.BeChild()
	n.Announce(wire.Member{ID: b})
	l.Advertise(n, 8)
	if !l.Routes.IsDamped(n.Port) || len(l.Routes.Graph().Links) != 0 {
		t.Error("the link is in the graph")
	}
	r.Wait(linkstate.DampingTime)
	if !l.Routes.IsOutdated() {
		t.Error("the end of the damping goes unnoticed")
	}
	l.Route()
	if len(l.Routes.Graph().Links) != 1 {
		t.Error("the link has not come back")
	}
}

func TestAnOverheardShortcutLastsUntilItAges(t *testing.T) {
	r, l, child, cross := triangle(t, `forwarding.short_paths = "overheard"`)
	r.Wait(l.Routes.Deadline().Sub(r.Facts.Now))
	if sent := l.Routes.Notifications(); len(sent) != 1 || sent[0].To != c {
		t.Errorf("the notifications are %+v", sent)
	}
	const nicOfB ether.Addr = 0x0e00_0000_0001
	path := wire.Step{Bridge: b, NIC: nicOfB}.Append(nil)
	path = wire.Step{Bridge: testrig.ID, NIC: child.Port.Device().Address}.Append(path)
	l.Routes.HearNotification(&wire.Signal{From: c, Body: path})
	l.Routes.Overhear(cross.Port, &wire.Header{Ingress: c, Receiver: nicOfB})
	l.Route()
	if hop := l.Routes.Members()[c].Shortcut; hop.Port != cross.Port.ID() {
		t.Errorf("the shortcut is %+v", hop)
	}
	r.Wait(r.Facts.Settings.ShortcutAgeing)
	l.Routes.Update(island.News{}, l.Reservations.Load)
	if hop := l.Routes.Members()[c].Shortcut; hop.Port != forward.NoPort {
		t.Errorf("the aged shortcut is %+v", hop)
	}
}

// The digest names a link by its port at the lower bridge, so the move leaves it as it was.
func TestPathsFollowACableToAnotherPort(t *testing.T) {
	const lower ether.Addr = 0x0200_0000_0040
	r := testrig.New(t, "")
	l := r.Lower()
	for _, name := range []string{"first", "second"} {
		n := r.Child(name, lower)
		l.Advertise(n, 8)
		r.Wait(100 * time.Millisecond)
		l.Route()
		if job := l.Routes.StartPaths(); job != nil {
			job.Run(t.Context(), 1)
			l.Routes.FinishPaths(job)
			l.Route()
		}
		if balanced := l.Routes.Members()[lower].Balanced; balanced == nil || balanced.Sets[0] != n.Port.ID() {
			t.Errorf("with the cable in port %d the paths are %+v", n.Port.ID(), balanced)
		}
		r.SetCarrier(n.Port, false)
	}
}
