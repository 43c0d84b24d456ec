package render

import (
	"fmt"
	"strings"

	"bridged/internal/api"
)

const healthy = "\nHealth: no problems found.\n"

// Status has a bridge's summary, and under it what is wrong.
func Status(s api.Status) string {
	root := "this bridge"
	if s.RootPort != "" {
		root = fmt.Sprintf("%s(%v, priority %d) at cost %d through %s", when(s.RootName != "", s.RootName+" "), s.RootID, s.RootPriority, s.RootCost, s.RootPort)
	}
	var table Table
	table.Row("Bridge", fmt.Sprintf("%s (%v, priority %d)", s.Name, s.ID, s.Priority))
	table.Row("Running", fmt.Sprintf("%s, version %s", api.Span(s.UptimeSeconds), s.Version))
	table.Row("Root", root)
	table.Row("Island", describeIsland(&s))
	addUplinkRows(&table, &s)
	table.Row("Tree address", fmt.Sprintf("%s at depth %d", s.HLMAC, s.Depth))
	table.Row("Short paths", s.ShortPaths+when(s.ShortPaths == "hurp", " (by distance vectors)")+when(s.PathSets > 0, ", "+Count(s.PathSets, "set")))
	table.Row("Ports", fmt.Sprintf("%d, with %s", s.Ports, Count(s.CoreLinks, "core link")))
	if len(s.PortsDown) > 0 {
		table.Row("No carrier", api.Names(s.PortsDown))
	}
	if len(s.UnmatchedPatterns) > 0 {
		table.Row("Nothing matches", strings.Join(s.UnmatchedPatterns, " "))
	}
	table.Row("Stations", fmt.Sprintf("%d of %d", s.Stations, s.FDBCapacity))
	table.Row("Kernel cache", CacheState(s.KernelCache))
	if s.Memory != nil {
		table.Row("Memory", describeMemory(s.Memory))
	}
	table.Row("Topology changes", number(s.TopologyChanges))
	return table.String() + describeHealth(&s)
}

func describeHealth(s *api.Status) string {
	switch {
	case len(s.Notes) > 0:
		return section("Health", noteLines("", s.Notes))
	case len(s.TroubledBridges) > 0:
		return fmt.Sprintf("\nHealth: no problems found on this bridge, but some on %s. See bridged show status --island.\n", api.Names(s.TroubledBridges))
	default:
		return healthy
	}
}

func describeMemory(m *api.Memory) string {
	state := "locked"
	if !m.Locked {
		state = "not locked (" + m.Reason + ")"
	}
	return state + when(!m.OOMProtected, ", not protected from the OOM killer")
}

func describeIsland(s *api.Status) string {
	switch {
	case s.Bridges != 1:
		return fmt.Sprintf("%d bridges under %s, which act as one switch", s.Bridges, s.IslandRoot)
	case s.CoreLinks > 0:
		return "1 bridge: its core links lead to other islands; see bridged show neighbors"
	default:
		return "1 bridge: no core link joins this one to another"
	}
}

func noteLines(opening string, notes []api.Note) (lines []string) {
	for _, note := range notes {
		lines = append(lines, "- "+opening+note.Problem+".", "  Cure: "+note.Cure+".")
	}
	return lines
}

// silent stands in for the notes of a member that has not told them.
var silent = api.Note{Problem: "does not answer, although its links are up", Cure: "run bridged show status on that box, and see whether it is overloaded"}

// Island has a row for each member, and under them who is lost and what is wrong.
func Island(island api.Island) string {
	var notes []string
	text := list(island.Members, "", "BRIDGE,ID,VERSION,RUNNING,PROBLEMS", func(m api.Member) []string {
		if m.Outcome != api.Answered {
			notes = append(notes, noteLines(m.Name+" ", []api.Note{silent})...)
			return []string{m.Name, m.ID.String(), "", "", "no answer"}
		}
		notes = append(notes, noteLines(m.Name+": ", m.Notes)...)
		return []string{m.Name, m.ID.String(), m.Version, api.Span(m.UptimeSeconds), number(len(m.Notes))}
	})
	var uplinks Table
	addUplinkRows(&uplinks, &island.Status)
	text += when(len(island.Uplinks) > 0, "\n"+uplinks.String())
	return text + when(island.Problems() == 0, healthy) + section("Lost", describeLost(island.LostBridges)) + section("Health", notes)
}
