package netns

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// treeView is one bridge's root and the roles of its links, in the bridge's own word.
type treeView struct {
	root  ether.Addr
	roles string
}

func (r *rig) treeView(b *labnet.Bridge) (view treeView) {
	r.Helper()
	field := func(text, pattern string) string { return regexp.MustCompile(pattern).FindStringSubmatch(text)[1] }
	var role func(port string) string
	switch r.SoftwareOf(b) {
	case testbed.Bridged:
		view.root, role = r.Status(b.Daemon).RootID, func(port string) string { return r.Port(b.Daemon, port).Role }
	case switches.OpenVSwitch:
		root := try(switches.OVSControl(b, "--if-exists get bridge br0 rstp_status:rstp_root_id")).In(r)
		view.root, _ = ether.ParseAddr(regexp.MustCompile(`.*\.(....)(....)(....)$`).ReplaceAllString(root, "$1.$2.$3"))
		role = func(port string) string {
			return strings.ToLower(try(switches.OVSControl(b, "--if-exists get port "+port+" rstp_status:rstp_port_role")).In(r))
		}
	case switches.Kernel:
		bridge := try(b.Box.Run("ip", "-d", "link", "show", "br0")).In(r)
		role = func(port string) string {
			details := try(b.Box.Run("ip", "-d", "link", "show", port)).In(r)
			// The ip command leaves out leading zeros.
			view.root, _ = ether.ParseAddr(regexp.MustCompile(`\b(\w)\b`).ReplaceAllString(field(details, `designated_root \w+\.(\S+)`), "0$1"))
			switch {
			case field(details, `port_no 0x(\w+)`) == field(bridge, `root_port (\d+)`):
				return "root"
			case strings.Contains(details, "state blocking"):
				return "alternate"
			default:
				return "designated"
			}
		}
	}
	for _, link := range r.Links {
		if side := slices.Index(link.Bridges[:], b); side >= 0 {
			view.roles += role(link.Ends[side].Name) + " "
		}
	}
	return view
}

// treePlace is a bridge's best way to the root, with its fields in the order in which they are compared.
type treePlace struct{ outer, gateway, inner, sender uint64 }

func (p treePlace) isBetter(q treePlace) bool {
	return cmp.Or(cmp.Compare(p.outer, q.outer), cmp.Compare(p.gateway, q.gateway), cmp.Compare(p.inner, q.inner), cmp.Compare(p.sender, q.sender)) < 0
}

// expectedTree works the roles out from the graph, which must have no parallel links. Those between daemons are inner.
func expectedTree(g *topology.Graph, root int, isDaemon func(bridge int) bool) []treeView {
	id := func(b int) uint64 { return uint64(g.Bridges[b].Priority)<<48 | uint64(g.Bridges[b].ID) }
	places := slices.Repeat([]treePlace{{outer: 1 << 30}}, len(g.Bridges))
	places[root] = treePlace{gateway: id(root)}
	isInner := func(l topology.Link) bool { return isDaemon(l.A) && isDaemon(l.B) }
	sent := func(from int, l topology.Link) treePlace {
		if isInner(l) {
			return treePlace{places[from].outer, places[from].gateway, places[from].inner, id(from)}
		}
		return treePlace{outer: places[from].outer, sender: id(from)}
	}
	received := func(here, there int, l topology.Link) treePlace {
		way := sent(there, l)
		if isInner(l) {
			way.inner += uint64(l.Cost)
		} else {
			way.outer += uint64(l.Cost)
			way.gateway = id(here)
		}
		return way
	}
	eachEnd := func(visit func(here, there int, l topology.Link)) {
		for _, l := range g.Links {
			visit(l.A, l.B, l)
			visit(l.B, l.A, l)
		}
	}
	for range g.Bridges {
		eachEnd(func(here, there int, l topology.Link) {
			if way := received(here, there, l); way.isBetter(places[here]) {
				places[here] = way
			}
		})
	}
	views := make([]treeView, len(g.Bridges))
	eachEnd(func(here, there int, l topology.Link) {
		role := "alternate "
		if places[here] == received(here, there, l) {
			role = "root "
		} else if sent(here, l).isBetter(sent(there, l)) {
			role = "designated "
		}
		views[here] = treeView{g.Bridges[root].ID, views[here].roles + role}
	})
	return views
}

func programsOf(software testbed.Software) []string {
	if software == switches.OpenVSwitch {
		return switches.OVSPrograms
	}
	return []string{"ip"}
}

func TestAgreesWithOtherSwitches(t *testing.T) {
	t.Parallel()
	// In the ring the other switches split the daemons in two. In the mesh each is attached to several.
	shapes := map[string]string{"ring": "a -- b -- x -- c -- d -- y -- a", "mesh": "a -- b -- c -- d -- a; a -- c; x -- {a b d y}; y -- {b c}"}
	for _, software := range []testbed.Software{switches.Kernel, switches.OpenVSwitch} {
		for shape, dot := range shapes {
			for _, rootName := range []string{"b", "x"} {
				t.Run(fmt.Sprintf("%v %s under %s", software, shape, rootName), func(t *testing.T) {
					r := sharedRig(t, programsOf(software)...)
					harness.NeedTun(t)
					g := harness.Graph(dot)
					root, _ := g.Find(rootName)
					g.Bridges[root].Priority = 4096
					plan := testbed.Plan{Software: map[string]testbed.Software{"x": software, "y": software}, Settings: map[string]string{"": fastSTP}}
					r.Lay(g, plan)
					r.OK(r.Start(plan))
					isDaemon := func(i int) bool { return r.Bridges[i].Daemon != nil }
					for i, want := range expectedTree(g, root, isDaemon) {
						until(r, fmt.Sprintf("%s with %v", g.Bridges[i].Name, want), func() (treeView, bool) {
							got := r.treeView(r.Bridges[i])
							return got, got == want
						})
					}
					r.EveryoneReaches(r.Hosts())
					r.BroadcastsArriveOnce(r.Hosts())
					for _, link := range r.Links {
						if daemon, other := link.Bridges[0], link.Bridges[1]; daemon.Daemon != nil && r.SoftwareOf(other) == switches.Kernel {
							if port := r.Port(daemon.Daemon, link.Ends[0].Name); port.Protocol != "stp" && port.Role != "designated" {
								t.Errorf("%s speaks %s to the kernel bridge", daemon.Name, port.Protocol)
							}
						}
					}
				})
			}
		}
	}
}

func TestAnOrdinarySwitchFailsOverBetweenDaemons(t *testing.T) {
	t.Parallel()
	for _, software := range []testbed.Software{switches.Kernel, switches.OpenVSwitch} {
		t.Run(software.String(), func(t *testing.T) {
			r := sharedRig(t, programsOf(software)...)
			harness.NeedTun(t)
			plan := testbed.Plan{Software: map[string]testbed.Software{"x": software}, Settings: map[string]string{"": fastSTP}}
			r.Lay(harness.Graph("far -- {a b}; a -- x; b -- x"), plan)
			far, behind := r.Bridge("far"), r.Bridge("x").Host
			// The host must not give its new place away.
			r.OK(netconf.Sysctl(behind.Box, "ipv6/conf/eth0/disable_ipv6", "1"), r.Start(plan))
			until(r, "the host known at a", func() ([]api.Station, bool) {
				r.OK(far.Host.Greet(behind))
				known := try(lab.Ask(far.Daemon, rpc.GetFDB)).In(r).Stations
				return known, slices.ContainsFunc(known, func(s api.Station) bool { return s.Address == behind.Address && s.Bridge == "a" })
			})
			r.OK(r.Links[2].Ends[0].SetUp(false))
			r.Reach(far.Host, behind)
		})
	}
}
