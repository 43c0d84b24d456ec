package carrier

import (
	"errors"
	"testing"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/daemon/planetest"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

type rig struct {
	*testing.T
	*Links
	kernel *nictest.Kernel
	plane  *planetest.Plane
	eth1   *Link
}

// withLinks runs a test on a bridge whose one port forwards at once.
func withLinks(t *testing.T, test func(*rig)) {
	planetest.Bubble(t, func(t *testing.T) {
		r := &rig{T: t, kernel: nictest.New(), plane: planetest.New()}
		loop := planetest.Loop(planetest.Settings(t, "tap = 'br0'\n[[port]]\nname = 'eth1'\nedge = true\n"), fdb.New(1024), r.plane)
		r.Links = New(r.kernel, r.plane, loop)
		planetest.Go(t, loop.Run)
		planetest.Go(t, r.Poll)
		planetest.Go(t, r.FollowLocal)
		eth1 := nictest.NIC("eth1")
		eth1.IsUp = true
		r.eth1 = r.add("eth1", r.kernel.Add(eth1), nil)
		test(r)
	})
}

func (r *rig) add(name string, index int, tap nic.LocalPort) (link *Link) {
	_ = r.control.Do(func(b *control.Bridge) {
		id, _ := b.ReservePort()
		link = NewLink(id, index, netdev.Device{})
	})
	link.TAP = tap
	_ = r.plane.Add(link.ID, netdev.Attachment{Name: name})
	if err := r.Apply(Change{Add: []*Link{link}, IsHeldDown: func(int) bool { return false }, Applied: func() {}}); err != nil {
		r.Fatal(err)
	}
	planetest.Pass(0)
	return link
}

func (r *rig) setCable(isIn bool) {
	r.kernel.ChangeQuietly("eth1", func(l *nictest.Link) { l.Carrier = isIn })
}

func (r *rig) wantCarrier(link *Link, want bool, when string) {
	r.Helper()
	if told, inTable := link.Device().Carrier, r.plane.Table().Port(link.ID).Carrier; told != want || inTable != want {
		r.Errorf("%s: the link's carrier is %v, and the table's %v", when, told, inTable)
	}
}

func TestARecheckFindsACutThatTheKernelHasNotReported(t *testing.T) {
	withLinks(t, func(r *rig) {
		r.setCable(false)
		planetest.Pass(time.Second)
		r.wantCarrier(r.eth1, true, "while idle")
		asked := mono.Now()
		r.plane.Recheck()
		planetest.Pass(0)
		r.wantCarrier(r.eth1, false, "after the recheck")
		if r.plane.SettledAt() != asked {
			r.Error("the dataplane was not told of the answer")
		}
	})
}

func TestAPortWithTheDaemonsQdiscIsPolledWhileFramesFlow(t *testing.T) {
	withLinks(t, func(r *rig) {
		r.Tune(r.eth1, netdev.Tuning{OwnQdisc: true}, netdev.DivertsNothing)
		r.plane.SetBusy(true)
		r.plane.Recheck()
		planetest.Pass(time.Second)
		r.setCable(false)
		planetest.Pass(pollPause)
		r.wantCarrier(r.eth1, false, "one poll after the cut")
	})
}

func TestTheTuningFollowsTheSpeedAndKeepsTheRest(t *testing.T) {
	withLinks(t, func(r *rig) {
		r.Tune(r.eth1, netdev.Tuning{HasQdisc: true, Caching: netdev.Caching{IsOn: true}}, netdev.DivertsUDP)
		r.kernel.ChangeQuietly("eth1", func(l *nictest.Link) { l.Speed = 100 })
		r.Refresh(r.eth1.Index)
		r.StopCaching()
		if got := r.plane.Port("eth1").Tuning; got != (netdev.Tuning{Speed: 100, HasQdisc: true}) || r.eth1.Device().Diversion != netdev.DivertsUDP {
			r.Errorf("the tuning is %+v, and the device %+v", got, r.eth1.Device())
		}
	})
}

func TestAnInterfaceThatIsGoneKeepsItsNameAndLosesItsCarrier(t *testing.T) {
	withLinks(t, func(r *rig) {
		r.kernel.Remove("eth1")
		r.Refresh(nic.Everything)
		r.wantCarrier(r.eth1, false, "once gone")
		if name := r.eth1.Device().Name; name != "eth1" {
			r.Errorf("its name is %q", name)
		}
	})
}

func (r *rig) addLocal(wrap func(nic.LocalPort) nic.LocalPort) *Link {
	tap, err := r.kernel.OpenLocalPort("br0", 0x0200_0000_0099, nil)
	if err != nil {
		r.Fatal(err)
	}
	r.SetLocal(Local{InnerAddress: 0x0200_0000_0098, Saved: func(int) netdev.SavedPort { return netdev.SavedPort{} }})
	return r.add("br0", tap.Index(), wrap(tap))
}

func TestTheLocalPortHasACarrierWhileAnotherPortForwards(t *testing.T) {
	withLinks(t, func(r *rig) {
		local := r.addLocal(func(tap nic.LocalPort) nic.LocalPort { return tap })
		want := func(isOn bool, when string) {
			r.Helper()
			r.wantCarrier(local, isOn, when)
			if r.kernel.Link("br0").Carrier != isOn {
				r.Errorf("%s: the device's carrier is not %v", when, isOn)
			}
		}
		want(false, "before it is ready")
		r.StartLocal()
		want(true, "at the start")
		r.setCable(false)
		r.Refresh(r.eth1.Index)
		planetest.Pass(carrierHold - time.Millisecond)
		want(true, "while the network may heal")
		planetest.Pass(time.Millisecond)
		want(false, "when cut off")
		r.setCable(true)
		r.Refresh(r.eth1.Index)
		planetest.Pass(0)
		want(true, "when the cable is back")
	})
}

// oldTAP is that of a kernel before 5.0.
type oldTAP struct{ nic.LocalPort }

func (oldTAP) SetCarrier(bool) error { return errors.ErrUnsupported }

func TestALocalPortWhoseCarrierCannotBeSetStaysOpen(t *testing.T) {
	withLinks(t, func(r *rig) {
		r.setCable(false)
		r.Refresh(r.eth1.Index)
		local := r.addLocal(func(tap nic.LocalPort) nic.LocalPort { return oldTAP{tap} })
		r.StartLocal()
		planetest.Pass(2 * openingWait)
		r.wantCarrier(local, true, "when cut off")
		if !errors.Is(r.LocalFailure(), errors.ErrUnsupported) {
			r.Errorf("the failure is %v", r.LocalFailure())
		}
	})
}
