package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// expect compares an observation with the text after the bar.
func (s *statement) expect() {
	var got string
	switch subject := s.word(); subject {
	case "received":
		got = strings.Trim(fmt.Sprintf("%d", s.roamer().received), "[]")
	case "lost":
		got = s.lossWithin(s.duration())
	case "reaches":
		got = s.reached(s.node())
	case "open":
		got = s.openPorts(s.node())
	case "root":
		id, _ := s.node().root()
		got = find(s.nodes, id.String(), func(b *node) string { return b.id.String() }).name
	default:
		got = s.ask(s.running(), subject)
	}
	got = strings.TrimSpace(got)
	if got != s.rest {
		s.fail("got %q", got)
	}
}

// lossWithin says whether each talk has lost at most so much of its time, and starts counting afresh.
func (s *statement) lossWithin(most time.Duration) string {
	for _, t := range s.talks {
		if lost := time.Duration(t.lost) * t.interval; lost > most {
			return fmt.Sprint(t.from.name, " has lost ", lost)
		}
		t.lost = 0
	}
	return ""
}

// reached names each host as often as a broadcast reaches it.
func (s *statement) reached(from *node) (got string) {
	counts, _ := s.deliveries(from, ether.Broadcast, 0)
	for i, count := range counts {
		if s.nodes[i].hasHost() {
			got += strings.Repeat(" "+s.nodes[i].name, count)
		}
	}
	return got
}

// openPorts names the links on which a node sends bare frames.
func (n *network) openPorts(b *node) (got string) {
	for _, e := range b.ends[1:] {
		if n.isBare(e) {
			got += " " + e.wire.name
		}
	}
	return got
}

// ask takes what only a daemon can tell.
func (s *statement) ask(b *node, subject string) (got string) {
	switch view := b.bridge.Report.Snapshot(); subject {
	case "path":
		got = strings.Join(names(s.path(b, s.node(), ether.PCP(s.number()))), " ")
	case "shortcuts":
		for _, shortcut := range b.bridge.Report.Shortcuts().Shortcuts {
			got += fmt.Sprintf(" %s:%s", shortcut.Bridge, shortcut.Via)
		}
	case "reservations":
		got = describeReservations(view.Reservations)
	case "island":
		got = fmt.Sprintf("%d under %s", view.Status.Bridges, view.Status.IslandRoot)
	case "gateway":
		got = fmt.Sprintf("%s, outer cost %d, root cost %d", view.Status.Gateway, view.Status.OuterCost, view.Status.RootCost)
	case "uplinks":
		got = describeUplinks(view.Status.Uplinks)
	case "port", "mtu":
		got = describePort(view.Ports, s.word(), subject == "mtu")
	case "aliases":
		name := s.word()
		aliases := view.Ports[slices.IndexFunc(view.Ports, func(p api.Port) bool { return p.Name == name })].Aliases
		got = fmt.Sprintf("%d out, %d in", aliases.Sent, aliases.Received)
	case "note", "cure":
		got = describeNotes(view.Status.Notes, subject == "cure")
		if s.rest != "" && strings.Contains(got, s.rest) {
			return s.rest
		}
	default:
		s.fail("cannot expect %s", subject)
	}
	return got
}

func describeNotes(notes []api.Note, onlyCures bool) (text string) {
	for _, note := range notes {
		if onlyCures {
			text += note.Cure + ". "
		} else {
			text += note.Problem + ". "
		}
	}
	return text
}

func describeUplinks(uplinks []api.Uplink) string {
	var found []string
	for _, u := range uplinks {
		found = append(found, fmt.Sprintf("%s %s", u.Port, u.State))
	}
	return strings.Join(found, ", ")
}

func describePort(ports []api.Port, name string, onlyMTU bool) string {
	var found []string
	for _, p := range ports {
		switch {
		case p.Name != name:
		case onlyMTU:
			found = append(found, fmt.Sprint(p.MTU))
		default:
			found = append(found, strings.Join(slices.DeleteFunc([]string{string(p.Kind), p.Role, string(p.State), p.Reason}, func(s string) bool { return s == "" }), " "))
		}
	}
	return strings.Join(found, ", ")
}

// describe writes one line of the trace.
func (n *network) describe(b *node) {
	view := b.bridge.Report.Snapshot()
	s := view.Status
	fmt.Fprintf(n.trace, "%12.6f %s: root %v cost %d, island of %d under %s epoch %d", n.now.Sub(0).Seconds(), b.name, s.RootID, s.RootCost, s.Bridges, s.IslandRoot, s.Epoch)
	for _, p := range view.Ports[1:] {
		fmt.Fprintf(n.trace, "; %s %s", p.Name, describePort([]api.Port{p}, p.Name, false))
	}
	fmt.Fprintln(n.trace)
}

func (n *network) describeStandard(b *node) {
	root, cost := b.root()
	fmt.Fprintf(n.trace, "%12.6f %s: root %v cost %d", n.now.Sub(0).Seconds(), b.name, root, cost)
	for _, e := range b.ends[1:] {
		fmt.Fprintf(n.trace, "; %s %v open=%v", e.wire.name, b.rstp.Role(int(e.port)), n.isBare(e))
	}
	fmt.Fprintln(n.trace)
}
