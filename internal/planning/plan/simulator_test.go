package plan

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/sim"
)

var sites = flag.Uint64("sites", 80, "how many random sites to compare with the simulator")

// randomSite has boxes and both kinds of switch, and few different costs and priorities, so that ties are common.
func randomSite(random *rand.Rand) *topology.Graph {
	g := &topology.Graph{}
	kinds := slices.Repeat([]api.SwitchKind{""}, 2+random.IntN(5))
	for range 1 + random.IntN(3) {
		kinds = append(kinds, []api.SwitchKind{api.ManagedSwitch, api.UnmanagedSwitch}[random.IntN(2)])
	}
	random.Shuffle(len(kinds), func(i, j int) { kinds[i], kinds[j] = kinds[j], kinds[i] })
	for i, kind := range kinds {
		node := &g.Bridges[g.Add(fmt.Sprint("n", i))]
		node.Switch = kind
		if node.HasTree() && random.IntN(4) == 0 {
			node.Priority = 4096
		}
	}
	join := func(a, b int) {
		link := topology.Link{A: a, B: b, Cost: 1 + random.Uint32N(3)}
		if g.IsCore(link) && random.IntN(3) == 0 {
			link.Cost *= 4
		}
		link.Backup = g.IsCore(link) && random.IntN(4) == 0
		g.Links = append(g.Links, link)
	}
	// joinAny makes no link between unmanaged switches, since it could close a loop of them.
	joinAny := func(a int) {
		for {
			if b := random.IntN(len(kinds)); b != a && g.Bridges[b].HasTree() {
				join(a, b)
				return
			}
		}
	}
	for b := 1; b < len(kinds); b++ {
		join(b, random.IntN(b))
	}
	for b, node := range g.Bridges {
		if !node.HasTree() {
			joinAny(b) // a daemon notices the switch only by a second bridge on it
			joinAny(b)
		} else if random.IntN(3) > 0 {
			joinAny(b)
		}
	}
	return g
}

// scenario is a script for the simulator that expects what a plan says.
type scenario struct {
	strings.Builder
	// links names those of the planned graph, and cut lists the uplinks that it has lost.
	links []string
	cut   []UplinkReport
	// cutName is that of the link that is cut.
	cutName string
}

func (s *scenario) say(format string, arguments ...any) { fmt.Fprintf(s, format+"\n", arguments...) }

const siteSettings = `forwarding.tree_hops = "linear"`

func (s *scenario) build(g *topology.Graph, settings string) {
	s.say("unwatched")
	for _, node := range g.Bridges {
		switch node.Switch {
		case api.UnmanagedSwitch:
			s.say("unmanaged %s host", node.Name)
		case api.ManagedSwitch:
			s.say("standard %s | priority = %d", node.Name, node.Priority)
		default:
			s.say("bridge %s | priority = %d; %s", node.Name, node.Priority, strings.ReplaceAll(settings, "\n", ";"))
		}
	}
	for i, link := range g.Links {
		name := fmt.Sprintf("l%02d", i)
		s.links = append(s.links, name)
		s.say("link %s %s %s cost=%d", name, g.Bridges[link.A].Name, g.Bridges[link.B].Name, link.Cost)
		if link.Backup {
			s.say("port %s %s | backup = true", g.Bridges[link.A].Name, name)
		}
	}
}

func (s *scenario) expectPlan(g *topology.Graph, o Options) *Report {
	r := must(Describe(context.Background(), g, o))
	n := must(New(context.Background(), g, o.Settings))
	s.say("rest quiet=16s") // longer than a forward delay
	for _, b := range r.Bridges {
		s.say("expect root %s | %s", b.Name, r.Root)
		s.say("expect gateway %s | %s, outer cost %d, root cost %d", b.Name, b.Gateway, b.OuterCost, b.RootCost)
	}
	for b, node := range g.Bridges {
		if node.HasTree() {
			s.expectPorts(n, b)
		}
	}
	s.expectSuggestions(n, r)
	for _, island := range r.Islands {
		for _, member := range island.Members {
			s.say("expect island %s | %d under %s", member, len(island.Members), island.Root)
			if seesEveryBlock(n, r, island) {
				s.say("expect uplinks %s | %s", member, s.uplinks(r, island))
			}
		}
	}
	for _, from := range n.boxes() {
		for _, to := range n.boxes() {
			// Between islands, the open ports leave only one path.
			if from != to && n.places[from].island == n.places[to].island {
				s.expectPaths(n, from, to)
			}
		}
	}
	return r
}

// expectSuggestions can rule a note out only where there are no others, as there are for unmanaged switches.
func (s *scenario) expectSuggestions(n *Network, r *Report) {
	hasOtherNotes := len(s.cutName) > 0 || slices.ContainsFunc(r.Switches, func(s SwitchReport) bool { return s.Kind == api.UnmanagedSwitch })
	ways := n.newWaysOut()
	for _, island := range r.Islands {
		if !seesEveryBlock(n, r, island) {
			continue
		}
		for _, member := range island.Members {
			if uplink, _ := ways.cheaperUplink(must(find(n.Graph, member))); uplink != none {
				s.say("expect note %s | while the uplink %s, of cost %d, waits", member, s.links[uplink], n.Links[uplink].Cost)
			} else if !hasOtherNotes {
				s.say("expect note %s |", member)
			}
		}
	}
}

func (s *scenario) expectPaths(n *Network, from, to int) {
	for _, pcp := range []ether.PCP{7, 5, 1} {
		s.say("expect path %s %s %d | %s", n.Bridges[from].Name, n.Bridges[to].Name, pcp, strings.Join(n.names(from, n.Path(from, to, pcp)), " "))
	}
}

func (s *scenario) expectPorts(n *Network, b int) {
	var open []string
	for _, link := range n.places[b].links {
		if n.IsCore(n.Links[link]) {
			s.say("expect port %s %s | core %s", n.Bridges[b].Name, s.links[link], plannedCorePort(n, b, link))
		} else if n.kinds[link] != Blocked || n.blockingEnd(link) != b {
			open = append(open, s.links[link])
		}
	}
	s.say("expect open %s | %s", n.Bridges[b].Name, strings.Join(open, " "))
}

// seesEveryBlock reports whether an island can know of each uplink that a switch blocks. A switch does
// so without a word, and the island infers it only if the switch hangs from another of its uplinks.
func seesEveryBlock(n *Network, r *Report, island IslandReport) bool {
	return !slices.ContainsFunc(r.Uplinks, func(u UplinkReport) bool {
		parent := n.parentName(must(find(n.Graph, u.SwitchName)))
		return u.BlockedBySwitch && slices.Contains(island.Members, u.Bridge) && !slices.Contains(island.Members, parent)
	})
}

func (s *scenario) uplinks(r *Report, island IslandReport) string {
	type entry struct{ bridge, text string }
	var entries []entry
	for _, u := range r.Uplinks {
		entries = append(entries, entry{u.Bridge, s.links[u.Link] + " " + string(u.State)})
	}
	for _, u := range s.cut {
		entries = append(entries, entry{u.Bridge, s.cutName + " " + string(api.UplinkDown)})
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.bridge, b.bridge), cmp.Compare(a.text, b.text)) })
	var texts []string
	for _, e := range entries {
		if slices.Contains(island.Members, e.bridge) {
			texts = append(texts, e.text)
		}
	}
	return strings.Join(texts, ", ")
}

// plannedCorePort gives a port's role and state as the daemon words them.
func plannedCorePort(n *Network, b, link int) string {
	role := "designated"
	switch {
	case n.places[b].way.link == link:
		role = "root"
	case !n.kinds[link].isInTree() && n.blockingEnd(link) == b:
		role = "alternate"
	}
	states := map[LinkKind]api.PortState{Tree: api.StateForwarding, Cross: api.StateCross, Blocked: api.StateDiscarding}
	return role + " " + string(states[n.kinds[link]])
}

func TestSitesAgreeWithTheSimulatorBeforeAndAfterACut(t *testing.T) {
	for seed := range *sites {
		random := rand.New(rand.NewPCG(seed, 1))
		g := randomSite(random)
		settings := fmt.Sprintf("%s\nforwarding.path_sets = 1\nforwarding.short_paths = %q", siteSettings, []string{"hurp", "balanced"}[seed%2])
		var s scenario
		s.build(g, settings)
		before := s.expectPlan(g, options(settings))

		link := random.IntN(len(g.Links))
		if rest := (&outage{links: []int{link}}).remainder(g); slices.Max(rest.Components()) == 0 {
			s.cutName = s.links[link]
			s.cut = slices.DeleteFunc(before.Uplinks, func(u UplinkReport) bool { return u.Link != link })
			s.links = slices.Delete(s.links, link, link+1)
			s.say("cut %s", s.cutName)
			s.expectPlan(rest, options(settings))
		}
		if _, err := sim.Run(s.String(), sim.Options{}); err != nil {
			layout, _, _ := strings.Cut(s.String(), "rest")
			t.Errorf("seed %d, which cuts %q: %v\n%s", seed, s.cutName, err, layout)
		}
	}
}
