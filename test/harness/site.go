package harness

import (
	"fmt"
	"slices"
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// SwitchKind is what a site's switches are.
type SwitchKind string

// The kinds. All but the first are the kernel bridge.
const (
	RSTP         SwitchKind = "RSTP"
	ClassicSTP   SwitchKind = "classic STP"
	Unmanaged    SwitchKind = "unmanaged"
	PassesHellos SwitchKind = "passes hellos"
)

// IsManaged reports whether such a switch takes part in the spanning tree.
func (k SwitchKind) IsManaged() bool { return k == RSTP || k == ClassicSTP }

func (k SwitchKind) software() testbed.Software {
	switch k {
	case RSTP:
		return switches.OpenVSwitch
	case ClassicSTP:
		return switches.Kernel
	case PassesHellos:
		return switches.Unmanaged(switches.PassesHellos)
	default:
		return switches.Unmanaged("")
	}
}

// ShortestTimers are the settings with the shortest timers that 802.1D allows.
const ShortestTimers = "hello_time = 1\nmax_age = 6\nforward_delay = 4\n"

// A site's ports and VLANs.
const (
	UplinkPort = "eth3"
	GuestPort  = "guest"
	// SiteVLAN is one that the switches carry.
	SiteVLAN = 10
	// MeshVLAN is left out by Open vSwitch's ports, and towards the kernel bridge by the uplinks' settings. Only a
	// switch that passes hellos carries it, because an uplink with such settings would send no hellos.
	MeshVLAN = 30
)

// The default costs of 10 Gbit/s and 1 Gbit/s.
const (
	fastCost   = 2000
	uplinkCost = 20_000
)

// Setup describes a ring of boxes, b1, b2 and so on, each with an uplink to a switch.
type Setup struct {
	Boxes int
	Kind  SwitchKind
	// RootInside makes b1 the root. Otherwise it is s1, or an Open vSwitch named core behind an unmanaged s1.
	RootInside bool
	// TwoSwitches leaves the first third of the boxes on s1, and puts the others on s2, which has a cable to s1.
	TwoSwitches bool
}

func (s Setup) String() string {
	root, count := "outside", "one switch"
	if s.RootInside {
		root = "inside"
	}
	if s.TwoSwitches {
		count = "two switches"
	}
	return fmt.Sprintf("%d boxes, %s, root %s, %s", s.Boxes, s.Kind, root, count)
}

func (s Setup) hasCore() bool { return !s.RootInside && !s.Kind.IsManaged() }

// graph lists the mesh's links first, then the uplinks, and then the links between switches.
func (s Setup) graph() *topology.Graph {
	g := topology.Ring(s.Boxes)
	first := g.Add("s1")
	for box := range s.Boxes {
		if s.TwoSwitches && box >= s.Boxes/3 {
			g.Join(box, g.Add("s2"))
		} else {
			g.Join(box, first)
		}
	}
	if s.TwoSwitches {
		g.Join(g.Add("s2"), first)
	}
	root := first
	if s.hasCore() {
		root = g.Add("core")
		g.Join(root, first)
	}
	for i, link := range g.Links {
		g.Links[i].Cost = fastCost
		if link.A < s.Boxes && link.B >= s.Boxes {
			g.Links[i].Cost = uplinkCost
		}
	}
	for i := first; i < len(g.Bridges); i++ {
		g.Bridges[i].Priority = 8192
		if s.RootInside {
			g.Bridges[i].Priority = 61440
		}
	}
	if !s.RootInside {
		g.Bridges[root].Priority = 4096
	}
	return g
}

// Site is a Setup in a lab. Guests and Uplinks are in the order of the boxes.
type Site struct {
	*Rig
	Setup Setup
	// Plan may be changed until the site starts.
	Plan  testbed.Plan
	Boxes []*labnet.Bridge
	// Switches begin with s1. Each has a host, as each box has.
	Switches []*labnet.Bridge
	// Guests send only what a test tells them to.
	Guests []*labhost.Host
	// Mesh has the link from each box to the next. The second end of an uplink is the switch's.
	Mesh, Uplinks []*labnet.Link
}

// NewSite cables a site, and starts nothing.
func NewSite(t *testing.T, setup Setup) *Site {
	t.Helper()
	r := New(t, "ip")
	if setup.Kind == RSTP || setup.hasCore() {
		Need(t, switches.OVSPrograms...)
		NeedTun(t)
	}
	settings := PortSettings(GuestPort, `role = "guest"`)
	if setup.Kind == ClassicSTP || setup.Kind == Unmanaged {
		settings += PortSettings(UplinkPort, "trunk = false")
	}
	if setup.Kind == ClassicSTP {
		settings = ShortestTimers + settings
	}
	s := &Site{Rig: r, Setup: setup, Plan: Settings(settings)}
	software := setup.Kind.software()
	s.Plan.Software = map[string]testbed.Software{"s1": software, "s2": software, "core": switches.OpenVSwitch}
	r.Lay(setup.graph(), s.Plan)
	s.Boxes = r.Bridges[:setup.Boxes]
	s.Switches = r.Bridges[setup.Boxes:]
	s.Mesh = r.Links[:setup.Boxes]
	s.Uplinks = r.Links[setup.Boxes : 2*setup.Boxes]
	for _, b := range s.Boxes {
		guest := r.SilentHost("guest of " + b.Name)
		r.OK(r.Cable(&guest.Interface, b.AddPort(GuestPort), 1500))
		s.Guests = append(s.Guests, guest)
	}
	return s
}

// Boot starts the boxes and the switches, and does not wait for the spanning tree.
func (s *Site) Boot() {
	s.Helper()
	s.OK(s.Start(s.Plan))
	if s.Setup.Kind != RSTP {
		return
	}
	for _, b := range s.Switches {
		// Its cached flows may outlive a change of its tree, which would be measured in place of the protocols.
		Try(switches.OVSControl(b, "set Open_vSwitch . other_config:flow-limit=0")).In(s)
	}
	for _, link := range s.Uplinks {
		Try(switches.OVSControl(link.Bridges[1], fmt.Sprintf("set port %s trunks=0,%d", link.Ends[1].Name, SiteVLAN))).In(s)
	}
}

// Everyone lists the hosts and guests of the boxes that run, and the hosts of the switches.
func (s *Site) Everyone() []*labhost.Host {
	hosts := s.Hosts()
	for i, b := range s.Boxes {
		if !b.Daemon.Ended() {
			hosts = append(hosts, s.Guests[i])
		}
	}
	return hosts
}

// Running lists the boxes whose daemons run.
func (s *Site) Running() []*labnet.Bridge {
	return slices.DeleteFunc(slices.Clone(s.Boxes), func(b *labnet.Bridge) bool { return b.Daemon.Ended() })
}
