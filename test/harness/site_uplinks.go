package harness

import (
	"fmt"
	"net"
	"slices"

	"bridged/internal/api"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
)

// WaitUplinks waits until each box that runs counts the members of its island, and lists their uplinks in the states
// that follow from the cables that are plugged in.
func (s *Site) WaitUplinks() {
	s.Helper()
	islands := s.islands()
	wanted := map[*labnet.Bridge][]string{}
	for i, members := range islands {
		uplinks := s.expectedUplinks(members, i == 0 && s.Setup.RootInside)
		for _, member := range members {
			wanted[s.Boxes[member]] = uplinks
		}
	}
	Until(s.Rig, "the right uplinks", func() (string, bool) {
		for _, b := range s.Running() {
			status := s.Status(b.Daemon)
			var listed []string
			for _, uplink := range status.Uplinks {
				listed = append(listed, describeUplink(uplink))
			}
			if status.Bridges != len(wanted[b]) || !slices.Equal(listed, wanted[b]) {
				return fmt.Sprintf("%d bridges and %q at %s, in place of %q", status.Bridges, listed, b.Name, wanted[b]), false
			}
		}
		return "", true
	})
}

func describeUplink(u api.Uplink) string {
	text := fmt.Sprint(u.Bridge, " ", u.Port, " ", u.State)
	if u.BlockedBySwitch {
		text += " at the switch"
	}
	return text
}

// expectedUplinks opens the uplink of the first box. Under a root in the island, each managed switch opens one for itself.
func (s *Site) expectedUplinks(members []int, hasRoot bool) (uplinks []string) {
	switchesChoose := hasRoot && s.Setup.Kind.IsManaged()
	served := map[*labnet.Bridge]bool{}
	for _, member := range members {
		link := s.Uplinks[member]
		uplink := api.Uplink{Bridge: s.Boxes[member].Name, Port: UplinkPort, State: api.UplinkWaiting}
		switch {
		case !s.isPlugged(link):
			uplink.State = api.UplinkDown
		case len(served) == 0 || switchesChoose && !served[link.Bridges[1]]:
			uplink.State = api.UplinkOpen
			served[link.Bridges[1]] = true
		default:
			uplink.BlockedBySwitch = switchesChoose
		}
		uplinks = append(uplinks, describeUplink(uplink))
	}
	return uplinks
}

// islands groups the positions of the boxes that run by the mesh links that join them.
func (s *Site) islands() (islands [][]int) {
	mesh := topology.Ring(len(s.Boxes))
	mesh.Links = slices.DeleteFunc(mesh.Links, func(l topology.Link) bool {
		return !s.isPlugged(s.Mesh[l.A]) || s.Boxes[l.A].Daemon.Ended() || s.Boxes[l.B].Daemon.Ended()
	})
	members := make([][]int, len(s.Boxes))
	for box, first := range mesh.Components() {
		if !s.Boxes[box].Daemon.Ended() {
			members[first] = append(members[first], box)
		}
	}
	return slices.DeleteFunc(members, func(island []int) bool { return len(island) == 0 })
}

// isPlugged looks at the second end, by which tests pull a site's cables.
func (s *Site) isPlugged(link *labnet.Link) bool {
	return Try(link.Ends[1].Link()).In(s).Attrs().Flags&net.FlagUp != 0
}

// Plug gives links their carrier, or takes it.
func (s *Site) Plug(in bool, links ...*labnet.Link) {
	s.Helper()
	for _, link := range links {
		s.OK(link.Ends[1].SetUp(in))
	}
}

// WaitWhole waits until the uplinks are right, every host is reached and no box has a note.
func (s *Site) WaitWhole() {
	s.Helper()
	s.WaitUplinks()
	for _, h := range s.Everyone()[1:] {
		s.OK(h.Greet(s.Boxes[0].Host))
	}
	for _, b := range s.Boxes {
		s.WaitHealthy(b.Daemon)
	}
}
