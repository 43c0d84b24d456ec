package netns

import (
	"fmt"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/switches"
)

// wholeSite is a triangle without notes, in which b1's uplink is open.
func wholeSite(t *testing.T, kind harness.SwitchKind, rootInside bool) *harness.Site {
	t.Helper()
	t.Parallel()
	s := harness.NewSite(t, harness.Setup{Boxes: 3, Kind: kind, RootInside: rootInside})
	s.Boot()
	s.WaitWhole()
	return s
}

func TestAVLANThatOnlyAWaitingUplinkIsSetToCarryIsNamed(t *testing.T) {
	s := wholeSite(t, harness.RSTP, true)
	first, last := s.Boxes[0], s.Boxes[2]
	withMesh := fmt.Sprintf("port set %s tagged=%d,%d", harness.UplinkPort, harness.SiteVLAN, harness.MeshVLAN)
	r := &rig{Rig: s.Rig}
	r.says(first.Daemon, fmt.Sprintf("port set %s tagged=%d", harness.UplinkPort, harness.SiteVLAN), "tagged")
	r.says(last.Daemon, withMesh, "tagged")
	s.WaitNote(last.Daemon, "the waiting uplink eth3 carries VLAN 30, which the settings of the open uplink eth3 of b1 leave out")
	r.says(first.Daemon, withMesh, "tagged")
	s.WaitHealthy(last.Daemon)
}

func TestAVLANThatOnlyAWaitingUplinkHearsIsNamed(t *testing.T) {
	s := wholeSite(t, harness.RSTP, false)
	site, last := s.Switches[0], s.Boxes[2]
	allow := func(vlans string) {
		t.Helper()
		harness.Try(switches.OVSControl(site, "set port "+s.Uplinks[0].Ends[1].Name+" trunks="+vlans)).In(s)
	}
	// The untagged broadcasts are 100 times as many, and the island's own come back too.
	for _, from := range []*labhost.Host{site.Host, last.Host} {
		busy := harness.Try(from.Stream(s.Boxes[1].Host, from.Probe(ether.Broadcast), 5*time.Millisecond)).In(s)
		defer busy.Stop()
	}
	tagged := site.Host.Probe(ether.Broadcast, labhost.Tag(0, harness.SiteVLAN))
	quiet := harness.Try(site.Host.Stream(last.Host, tagged, 500*time.Millisecond)).In(s)
	defer quiet.Stop()

	s.OK(quiet.Flowing(14))
	if notes := s.Status(last.Daemon).Notes; len(notes) > 0 {
		t.Errorf("while every VLAN arrives, the notes are %+v", notes)
	}
	allow("0")
	for _, b := range s.Boxes[1:] {
		s.WaitNote(b.Daemon, "the waiting uplink eth3 hears broadcasts in VLAN 10 that do not arrive by the open uplink eth3 of b1")
	}
	allow("0,10")
	for _, b := range s.Boxes {
		s.WaitHealthy(b.Daemon)
	}
}

func TestBackupIsSuggestedForCoreLinksThatCostMoreThanTheUplink(t *testing.T) {
	t.Parallel()
	for name, rootInside := range map[string]bool{"root outside": false, "root inside": true} {
		t.Run(name, func(t *testing.T) {
			s := wholeSite(t, harness.RSTP, rootInside)
			last := s.Boxes[2]
			slow := last.Settings + harness.PortSettings("eth1", "cost = 300000") + harness.PortSettings("eth2", "cost = 200000")
			s.OK(last.Daemon.Reload(slow))
			s.WaitNote(last.Daemon, "of b1, of cost 200000, while the uplink eth3, of cost 20000, waits set backup = true on eth2 and eth1 ")
			s.OK(last.Daemon.Reload(slow + harness.PortSettings("eth[12]", "backup = true")))
			harness.Until(s.Rig, "the uplink to open", func() (api.Port, bool) {
				port := s.Port(last.Daemon, harness.UplinkPort)
				return port, port.Uplink == api.UplinkOpen
			})
			s.WaitHealthy(last.Daemon)
		})
	}
}
