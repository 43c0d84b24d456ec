package netns

import (
	"testing"

	"bridged/internal/api"
	"bridged/test/harness"
)

func (s *siteRig) waitUplink(box int, want api.UplinkState) {
	s.Helper()
	harness.Until(s.Rig, s.Boxes[box].Name+"'s uplink "+string(want), func() (api.Port, bool) {
		port := s.Port(s.Boxes[box].Daemon, harness.UplinkPort)
		return port, port.Uplink == want
	})
}

func TestABackupLinkWaitsBehindTheBoxsOwnUplink(t *testing.T) {
	s := sharedSite(t, harness.Setup{Boxes: 3, Kind: harness.RSTP})
	s.Boot()
	s.isOneSwitch()
	last, toFirst := s.Boxes[2], s.Mesh[2]
	wayOut := func(rootPort, gateway string) {
		t.Helper()
		harness.Until(s.Rig, "the root port "+rootPort+" and the gateway "+gateway, func() (api.Status, bool) {
			status := s.Status(last.Daemon)
			return status, status.RootPort == rootPort && status.Gateway == gateway
		})
	}
	bothEndsShow := func(backup bool) {
		t.Helper()
		for side, b := range toFirst.Bridges {
			harness.Until(s.Rig, "both ends to agree on backup", func() (api.Port, bool) {
				port := s.Port(b.Daemon, toFirst.Ends[side].Name)
				return port, port.Kind == api.KindCore && port.Backup == backup
			})
		}
	}
	wayOut("eth2", "b1")
	bothEndsShow(false)
	traffic := s.StartTraffic(s.Boxes)

	t.Log("with one backup link, the box takes the longer way through the mesh")
	s.OK(last.Daemon.Reload(last.Settings + harness.PortSettings("eth2", "backup = true")))
	bothEndsShow(true)
	wayOut("eth1", "b1")
	s.WaitUplinks()
	traffic.Flowing(aftermath)

	t.Log("with two, it takes its own uplink")
	s.OK(last.Daemon.Reload(last.Settings + harness.PortSettings("eth[12]", "backup = true")))
	wayOut(harness.UplinkPort, last.Name)
	s.waitUplink(0, api.UplinkOpen)
	s.waitUplink(1, api.UplinkWaiting)
	s.waitUplink(2, api.UplinkOpen)
	traffic.Flowing(aftermath)

	t.Log("a backup link takes over from that uplink")
	s.Plug(false, s.Uplinks[2])
	wayOut("eth2", last.Name)
	traffic.Flowing(aftermath)
	s.Plug(true, s.Uplinks[2])
	wayOut(harness.UplinkPort, last.Name)

	s.OK(last.Daemon.Reload(last.Settings))
	bothEndsShow(false)
	wayOut("eth2", "b1")
	traffic.Flowing(aftermath)
	if got := traffic.Stop(); got.Looped {
		t.Errorf("frames went round a loop: %q", got.Copies)
	}
	s.isOneSwitch()
	s.pairsTakeTheMesh()
}
