package ports

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/daemon/planetest"
	"bridged/internal/daemon/state"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

func addAddress(l *nictest.Link) {
	l.Addresses = []nic.Address{{Prefix: netip.MustParsePrefix("192.0.2.1/24"), IsPermanent: true}}
}

func TestPortsComeAndGoWithTheirInterfaces(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth1") + port("tap*"))
		r.wantPorts("eth1")
		r.kernel.Add(nictest.TAP("tap1"))
		r.settle()
		r.wantPorts("eth1", "tap1")
		finisher := nictest.FinisherName(r.kernel.IndexOf("tap1"))
		if index := r.kernel.IndexOf(finisher); index == 0 || r.kernel.Link("tap1").Finisher != index {
			r.Error("the guest's frames are not diverted to a finisher")
		}
		r.kernel.Remove("tap1")
		r.settle()
		r.wantPorts("eth1")
		if matches, hasMatched := r.Snapshot().Matched["tap*"]; matches || !hasMatched || r.kernel.IndexOf(finisher) != 0 {
			r.Errorf("the pattern matches: %v, has matched: %v; or the finisher is left", matches, hasMatched)
		}
		r.wantNoNotes()
	})
}

func TestOnlyAPatternsPortIsGivenBackToTheBox(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth1") + port("eth*"))
		r.change("eth1", addAddress)
		r.change("eth2", addAddress)
		r.wantPorts("eth1")
		r.wantNote("eth1 has the address 192.0.2.1/24, which does not work on a port")
		r.wantNote("eth2 has the address 192.0.2.1/24, and is left to the box")
		if l := r.kernel.Link("eth2"); l.Fenced || !l.IsUp {
			r.Errorf("the box cannot use eth2: fenced %v, up %v", l.Fenced, l.IsUp)
		}
	})
}

func TestAFailedInterfaceIsRetriedAfterGrowingPauses(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.kernel.Change("eth2", func(l *nictest.Link) { l.TakeErr = errRefused })
		r.start(port("eth*"))
		r.wantNote(errRefused.Error())
		for range 150 {
			r.change("eth2", func(*nictest.Link) {}) // events hasten nothing
		}
		if takes := r.kernel.Link("eth2").Takes; takes != 4 {
			r.Errorf("%d attempts in 7.5 s, want those at 0, 1, 3 and 7 s", takes)
		}
		r.change("eth2", func(l *nictest.Link) { l.TakeErr = nil })
		r.wantPorts("eth1")
		planetest.Pass(9 * time.Second)
		r.wantPorts("eth1", "eth2")
		r.wantNoNotes()
	})
}

func TestAGuestThatFailsToOpenStaysFencedUntilTheStop(t *testing.T) {
	onBox(t, []nic.Interface{nictest.TAP("tap1")}, func(r *rig) {
		r.kernel.Change("tap1", func(l *nictest.Link) { l.MaintainErr = errRefused })
		r.start(port("tap*"))
		r.wantPorts()
		if !r.kernel.Link("tap1").Fenced {
			r.Error("the guest can reach the box")
		}
		r.ok(r.stop(false))
		if r.kernel.Link("tap1").Fenced {
			r.Error("the fence outlasts the daemon")
		}
	})
}

func TestAStartThatFailsGivesEverythingBack(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.kernel.Change("eth2", func(l *nictest.Link) { l.TakeErr = errRefused })
		if err := r.tryStart(port("eth1", "mtu = 9000") + port("eth2")); !errors.Is(err, errRefused) {
			r.Fatal(err)
		}
		if l := r.kernel.Link("eth1"); l.Takes != 1 || l.Claimed || l.Fenced || l.IsUp || l.MTU != 1500 {
			r.Errorf("eth1 is left as %+v", l)
		}
	})
}

func TestAReloadThatFailsChangesNothing(t *testing.T) {
	wanted := port("eth1", "mtu = 9000") + port("eth2", "mtu = 9000") + port("eth4")
	for name, test := range map[string]struct {
		text, faulty string
		fault        func(*nictest.Link)
	}{
		"a new port does not open": {wanted, "eth4", func(l *nictest.Link) { l.MaintainErr = errRefused }},
		"a port refuses its MTU":   {wanted, "eth2", func(l *nictest.Link) { l.MTUErr = errRefused }},
		"a new port is the box's":  {wanted, "eth4", addAddress},
		"a new port is missing":    {wanted + port("eth5"), "eth4", func(*nictest.Link) {}},
		"the cache cannot be had":  {"[forwarding]\nkernel_cache = true\n" + wanted, "eth4", func(*nictest.Link) {}},
	} {
		t.Run(name, func(t *testing.T) {
			onBox(t, append(twoNICs(), nictest.NIC("eth3"), nictest.NIC("eth4")), func(r *rig) {
				r.start(port("eth1") + port("eth2") + port("eth3"))
				before := r.Snapshot().Settings
				// The next survey would put an MTU back too. After this one it has to pause.
				r.kernel.Change(test.faulty, test.fault)
				planetest.Pass(0)
				if _, err := r.reload(test.text); err == nil {
					r.Fatal("the reload has succeeded")
				}
				if r.Snapshot().Settings != before || r.kernel.Link("eth1").MTU != 1500 || r.kernel.Link("eth4").Fenced {
					r.Error("something has changed")
				}
				r.settle()
				r.wantPorts("eth1", "eth2", "eth3")
			})
		})
	}
}

func TestAReloadChangesPortsMTUsPinsAndTheCache(t *testing.T) {
	onBox(t, append(twoNICs(), nictest.NIC("eth3")), func(r *rig) {
		r.start(port("eth1") + port("eth2") + "[[static]]\naddress = '02:00:00:00:00:77'\nport = 'eth2'\n")
		isPinned := func() bool {
			return slices.ContainsFunc(r.parts.Stations.Stations(), func(s fdb.Station) bool { return s.Location.IsStatic() })
		}
		if !isPinned() || !r.plane.Port("eth1").Tuning.Caching.IsOn {
			r.Fatal("the start has not pinned the station, or not turned the cache on")
		}
		result, err := r.reload("[forwarding]\nkernel_cache = false\n" + port("eth1", "mtu = 9000") + port("eth3"))
		r.ok(err)
		r.wantPorts("eth1", "eth3")
		if got := fmt.Sprint(result.Added, result.Removed); got != "[eth3] [eth2]" {
			r.Errorf("added and removed: %s", got)
		}
		if isPinned() || r.plane.Port("eth1").Tuning.Caching.IsOn || r.kernel.Link("eth1").MTU != 9000 || r.kernel.Link("eth2").Fenced {
			r.Error("not all of the new settings are in force")
		}
		r.ok(r.stop(false))
		if _, err := r.reload(port("eth1")); !errors.Is(err, errStopped) {
			r.Errorf("a reload after the stop: %v", err)
		}
	})
}

func TestAnEditIsStoredFirstAndAnswersOnlyForItsPort(t *testing.T) {
	onBox(t, append(twoNICs(), nictest.NIC("eth3")), func(r *rig) {
		r.start(port("eth1"))
		var stored []string
		edit := Edit{Settings: planetest.Settings(r.T, port("eth*")), Name: "eth9", MustOpen: true}
		edit.Store = func(_ *config.Settings, matched []netdev.Device) {
			for _, device := range matched {
				stored = append(stored, fmt.Sprint(device.Name, " ", r.kernel.Link(device.Name).Claimed))
			}
		}
		if _, err := r.edit(edit); err == nil || !strings.Contains(err.Error(), "there is no interface eth9") {
			r.Fatal(err)
		}
		edit.Name = "eth2"
		result, err := r.edit(edit)
		r.ok(err)
		if got := fmt.Sprint(stored, result.Added); got != "[eth2 false] [eth2]" {
			r.Errorf("stored and added: %s", got)
		}
		r.settle()
		r.wantPorts("eth1", "eth2", "eth3")
	})
}

func TestARestartKeepsThePortsAndToleratesTheirFaults(t *testing.T) {
	onBox(t, append(twoNICs(), nictest.NIC("eth3")), func(r *rig) {
		text := port("eth1", "mtu = 9000") + port("eth2") + port("eth3")
		r.start(text)
		r.change("eth2", addAddress)
		r.kernel.Remove("eth3")
		r.settle()
		r.ok(r.stop(true))
		if l := r.kernel.Link("eth1"); l.Claimed || !l.Fenced || !l.IsUp || l.MTU != 9000 {
			r.Errorf("eth1 is left as %+v", l)
		}
		left := state.Open(r.socket).Recalled
		if left.ID != planetest.BridgeID || len(left.Ports) != 2 || !slices.Equal(left.Tolerated, []string{"eth2", "eth3"}) {
			r.Errorf("the state file has %+v", left)
		}

		r.start(text)
		r.wantPorts("eth1", "eth2")
		r.ok(r.stop(false))
		if l := r.kernel.Link("eth1"); l.Fenced || l.IsUp || l.MTU != 1500 {
			r.Errorf("eth1 is given back as %+v", l)
		}
		state.Forget(r.socket)
		if r.tryStart(text) == nil {
			r.Error("a first start takes an interface with an address")
		}
	})
}

func TestAStartFreesWhatTheLastDaemonHasKept(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth*"))
		r.ok(r.stop(true))
		r.start(port("eth1"))
		if !r.kernel.Link("eth1").Fenced || r.kernel.Link("eth2").Fenced {
			r.Error("just eth1 should be fenced")
		}
	})
}

func TestBothEndsOfAVethAreHeldDownUntilOneLeaves(t *testing.T) {
	a, b := nictest.Veth("veth1"), nictest.Veth("veth2")
	a.PeerIndex = 2
	b.PeerIndex = 1
	onBox(t, []nic.Interface{a, b}, func(r *rig) {
		r.start(port("veth*"))
		if p := r.port("veth1"); p.Carrier || p.PairedAt.IsZero() {
			r.Errorf("with its peer: %+v", p)
		}
		r.kernel.Remove("veth2")
		r.settle()
		if p := r.port("veth1"); !p.Carrier || !p.PairedAt.IsZero() {
			r.Errorf("without its peer: %+v", p)
		}
	})
}

func TestOnlyTheFirstVirtualPortsKeepTheirRings(t *testing.T) {
	all := []nic.Interface{nictest.NIC("uplink99")}
	for n := range 40 {
		all = append(all, nictest.TAP(fmt.Sprint("tap", n)))
	}
	onBox(t, all, func(r *rig) {
		r.start(port("tap*") + port("uplink*"))
		var fixed []string
		for _, p := range r.Snapshot().Ports {
			if !r.plane.Port(p.Name).IsElastic {
				fixed = append(fixed, p.Name)
			}
		}
		if len(r.Snapshot().Ports) != 41 || len(fixed) != 8 || r.port("uplink99").ID != 0 {
			r.Errorf("%v keep their rings, and the uplink is port %d", fixed, r.port("uplink99").ID)
		}
	})
}

func TestAKernelThatCannotListIsNamedAndTriedAgain(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth*"))
		r.kernel.FailListings(errRefused)
		r.kernel.Add(nictest.NIC("eth3"))
		planetest.Pass(time.Second / 2)
		if got := r.Snapshot().Failures; got.Survey == nil || got.Counters == nil {
			r.Errorf("the failures are %+v", got)
		}
		r.kernel.FailListings(nil)
		planetest.Pass(time.Second)
		r.wantPorts("eth1", "eth2", "eth3")
		if got := r.Snapshot().Failures; got != (Failures{}) {
			r.Errorf("the failures are still %+v", got)
		}
	})
}

func TestTheLocalPortIsMadeAgainAsItWas(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start("tap = 'br0'\n" + port("eth1", "edge = true"))
		r.change("br0", addAddress)
		before := r.kernel.Link("br0")
		if !before.Persists || !before.Carrier || !r.plane.Port("br0").Tuning.Caching.IsOn || r.port("br0").BoxAddress != before.Address {
			r.Errorf("at the start it is %+v", before)
		}
		r.kernel.Remove("br0")
		r.settle()
		r.wantPorts("br0", "eth1")
		r.wantNote("br0 was deleted, and has been made again")
		after := r.kernel.Link("br0")
		if after.Index == before.Index || after.Address != before.Address || !slices.Equal(after.Addresses, before.Addresses) || !after.Carrier {
			r.Errorf("made again it is %+v", after)
		}
		r.kernel.ChangeQuietly("br0", func(l *nictest.Link) { l.Counters.SendDrops = 5 })
		planetest.Pass(time.Second)
		if losses := r.plane.Port("br0").Losses; losses != 5 {
			r.Errorf("the dataplane knows of %d losses", losses)
		}
	})
}

func TestALostCarrierAndTheStatusDoNotWaitForASlowChange(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth1"))
		id := r.port("eth1").ID
		if !r.plane.Table().Port(id).Carrier {
			r.Fatal("there is no carrier to lose")
		}
		_, err := r.Do(func() (api.Reloaded, error) {
			r.change("eth1", func(l *nictest.Link) { l.Carrier = false })
			if shown, inTable := r.port("eth1").Carrier, r.plane.Table().Port(id).Carrier; shown || inTable {
				r.Errorf("the status has the carrier %v, and the table %v", shown, inTable)
			}
			return api.Reloaded{}, nil
		})
		r.ok(err)
	})
}

func TestTheStateFileFollowsThePortsWithoutAStop(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		want := func(count int, when string) {
			r.Helper()
			if stored := state.Open(r.socket).Recalled.Ports; len(stored) != count {
				r.Errorf("%s it has %+v", when, stored)
			}
		}
		r.start(port("eth1"))
		want(1, "after the start")
		_, err := r.reload(port("eth*"))
		r.ok(err)
		want(2, "when a reload returns")
		r.kernel.Remove("eth2")
		planetest.Pass(lookPause + surveyPause)
		want(1, "one look after an interface has gone")
	})
}
