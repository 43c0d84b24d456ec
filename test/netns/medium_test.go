package netns

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
)

// radio is five bridges in a circle, each in range of the next. The tree blocks b3 -- b4.
type radio struct {
	nics []*lab.Interface
	mu   sync.Mutex
	// transmissions lists, for each series of probes, who sent it to whom.
	transmissions map[uint32][][2]int
}

func (r *rig) radio(keys string) *radio {
	r.Helper()
	plan := harness.Settings(keys + harness.PortSettings("wlan0", `medium = "shared"`))
	r.Lay(&topology.Graph{Bridges: topology.Mesh(5).Bridges}, plan)
	m := &radio{transmissions: map[uint32][][2]int{}}
	for _, b := range r.Bridges {
		m.nics = append(m.nics, b.AddPort("wlan0"))
	}
	try(switches.NewRepeater(r.Lab, 1500, m.nics...)).In(r).SetFault(m.carry)
	r.OK(r.Start(plan), r.Settle())
	return m
}

// carry also refuses a foreign source address, as 802.11 does.
func (m *radio) carry(from, to int, frame []byte) []byte {
	if apart := (from - to + 5) % 5; apart != 1 && apart != 4 || ether.Source(frame) != m.nics[from].Address {
		return nil
	}
	inner, _ := new(wire.Header).Parse(frame)
	if series, _, isProbe := labhost.ReadProbe(inner); isProbe && ether.Destination(frame) == m.nics[to].Address {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.transmissions[series] = append(m.transmissions[series], [2]int{from, to})
	}
	return frame
}

func (m *radio) sent(probe labhost.Probe) [][2]int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.transmissions[probe.Series])
}

// airtime sends one frame, and counts its transmissions.
func (r *rig) airtime(m *radio, from, to *labhost.Host) int {
	r.Helper()
	probe := from.Probe(to.Address)
	r.OK(from.Send(probe.Frame(0)))
	until(r, "the frame", func() (int, bool) { return 0, len(to.Arrivals(probe.Series)) > 0 })
	return len(m.sent(probe))
}

// The subtests have a phase of their own, since the test itself repeats each frame. Beside many others it can be late enough to cost a link.
func TestFiveBridgesOnAMediumWithPartialRange(t *testing.T) {
	for shortPaths, want := range map[string]int{"balanced": 1, "hurp": 1, "none": 4} {
		t.Run(shortPaths, func(t *testing.T) {
			r := sharedRig(t)
			m := r.radio(fmt.Sprintf("forwarding.short_paths = %q\n", shortPaths))
			r.EveryoneReaches(r.Hosts())
			r.BroadcastsArriveOnce(r.Hosts())
			for _, h := range r.Hosts() {
				flood := h.Probe(ether.Broadcast)
				r.Copies(h, flood, nil, r.Hosts())
				if sent := m.sent(flood); len(sent) != 4 || slices.Contains(sent, [2]int{2, 3}) || slices.Contains(sent, [2]int{3, 2}) {
					t.Errorf("a flood was sent as %v", sent)
				}
			}
			b3, b4 := r.Bridges[2].Host, r.Bridges[3].Host
			if got := r.airtime(m, b3, b4); got != want {
				t.Errorf("a frame took %d transmissions, want %d", got, want)
			}
			r.Transfer(b3.Box, b4.Box, b4.IPv4, 2*harness.Megabyte)
		})
	}
}

func TestOverheardShortcutsSaveAirtimeAndAgeOut(t *testing.T) {
	r := sharedRig(t)
	m := r.radio("[forwarding]\nshort_paths = \"overheard\"\nshortcut_ageing_time = 2\n")
	b3, b4 := r.Bridges[2], r.Bridges[3]
	for _, h := range r.Hosts() {
		r.OK(netconf.Sysctl(h.Box, "ipv6/conf/eth0/disable_ipv6", "1")) // their own frames would renew the shortcut
	}
	r.OK(b3.Host.Greet(b4.Host))
	until(r, "a single transmission", func() (int, bool) {
		r.Copies(b4.Host, b4.Host.Probe(ether.Broadcast), nil, r.Hosts())
		sent := r.airtime(m, b3.Host, b4.Host)
		return sent, sent == 1
	})
	r.Contains(try(b3.Daemon.Command("show", "shortcuts")).In(r), "b4 wlan0 b4 > b5 > b1 > b2 > b3")
	until(r, "no shortcut", func() (api.Shortcuts, bool) {
		doc := try(lab.Ask(b3.Daemon, rpc.GetShortcuts)).In(r)
		return doc, len(doc.Shortcuts) == 0
	})
	if sent := r.airtime(m, b3.Host, b4.Host); sent != 4 {
		t.Errorf("without the shortcut a frame took %d transmissions", sent)
	}
}

func TestABoundaryOnAMediumCarriesEverything(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(`forwarding.address_format = "octets"` + harness.PortSettings("wlan*", `medium = "shared"`))
	g := topology.Mesh(8)
	g.Links = g.Links[:6]
	r.Lay(g, plan)
	try(switches.NewRepeater(r.Lab, 1500, r.Bridges[6].AddPort("wlan0"), r.Bridges[7].AddPort("wlan0"))).In(r)
	first, last := r.Bridges[0].Host, r.Bridges[7].Host
	r.OK(r.Start(plan))
	r.WaitPort(r.Bridges[7].Daemon, "wlan0/b7", api.KindBoundary, api.StateForwarding)
	r.OK(first.Greet(last))
	r.Transfer(first.Box, last.Box, last.IPv6, 2*harness.Megabyte)
}
