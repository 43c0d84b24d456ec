package render

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"bridged/internal/api"
)

func seconds[T int | int64](n T) string { return (time.Duration(n) * time.Second).String() }

// Status prints a bridge's summary, and under it what is wrong.
func Status(out io.Writer, s api.Status) error {
	root := "this bridge"
	if s.RootPort != "" {
		root = fmt.Sprintf("%s(%v, priority %d) at cost %d through %s", when(s.RootName != "", s.RootName+" "), s.RootID, s.RootPriority, s.RootCost, s.RootPort)
	}
	var table Table
	table.Row("Bridge", fmt.Sprintf("%s (%v, priority %d)", s.Name, s.ID, s.Priority))
	table.Row("Running", fmt.Sprintf("%s, version %s", seconds(s.UptimeSeconds), s.Version))
	table.Row("Root", root)
	table.Row("Island", fmt.Sprintf("%s under %s", Count(s.Bridges, "bridge"), s.IslandRoot))
	table.Row("Address", fmt.Sprintf("%s at depth %d, epoch %d", s.HLMAC, s.Depth, s.Epoch))
	table.Row("Short paths", s.ShortPaths+when(s.PathSets > 0, fmt.Sprintf(", %s, digest %08x", Count(s.PathSets, "set"), s.Digest)))
	table.Row("Ports", fmt.Sprintf("%d, with %s", s.Ports, Count(s.CoreLinks, "core link")))
	if len(s.UnmatchedPatterns) > 0 {
		table.Row("Nothing matches", strings.Join(s.UnmatchedPatterns, " "))
	}
	table.Row("Stations", fmt.Sprintf("%d of %d", s.Stations, s.FDBCapacity))
	if s.KernelCache != (api.CacheState{}) {
		table.Row("Kernel cache", CacheState(s.KernelCache))
	}
	table.Row("Topology changes", number(s.TopologyChanges))
	if err := table.Write(out); err != nil {
		return err
	}
	health := "\nHealth: no problems found.\n"
	if len(s.Notes) > 0 {
		health = "\nHealth:\n"
	}
	for _, note := range s.Notes {
		health += fmt.Sprintf("  - %s.\n    Cure: %s.\n", note.Problem, note.Cure)
	}
	_, err := io.WriteString(out, health)
	return err
}

// Ports prints a row for each port, and under them the forms of its frames and what it has dropped.
func Ports(out io.Writer, doc api.Ports) error {
	var descriptions, forms, drops strings.Builder
	err := list(out, doc.Ports, "No ports.", "PORT,KIND,ROLE,STATE,NEIGHBOR,COST,MTU,VLANS,RECEIVED,SENT,QUEUED", func(p api.Port) []string {
		var reasons []string
		for _, reason := range slices.Sorted(maps.Keys(p.Drops)) {
			reasons = append(reasons, fmt.Sprintf("%d %s", p.Drops[reason], reason))
		}
		if p.Reopens > 0 {
			reasons = append(reasons, "opened again "+Count(int(p.Reopens), "time"))
		}
		drops.WriteString(when(len(reasons) > 0, fmt.Sprintf("  %s: %s\n", p.Name, strings.Join(reasons, ", "))))
		descriptions.WriteString(when(p.Description != "", fmt.Sprintf("  %s: %s\n", p.Name, p.Description)))
		forms.WriteString(when(p.Kind == api.KindCore, describeForms(p)))
		queued := 0
		for _, queue := range p.Queues {
			queued += queue.Frames
		}
		detail := cmp.Or(p.Reason, when(p.Protocol == "stp", "stp"), when(p.Edge && p.Kind == api.KindAccess, "edge"))
		vlans := strings.Trim(when(p.PVID != 0, fmt.Sprintf("%d untagged,", p.PVID))+p.Tagged, ",")
		return []string{
			p.Name, string(p.Kind) + when(detail != "", " ("+detail+")"), p.Role, string(p.State), p.Neighbor, number(p.Cost), number(p.MTU),
			cmp.Or(vlans, "all"), number(p.Received.Frames), number(p.Sent.Frames), number(queued),
		}
	})
	if err == nil && descriptions.Len() > 0 {
		_, err = fmt.Fprintf(out, "\nDescriptions:\n%s", &descriptions)
	}
	if err == nil && forms.Len() > 0 {
		_, err = fmt.Fprintf(out, "\nHosts' frames on core links, received and sent:\n%s", &forms)
	}
	if err == nil && drops.Len() > 0 {
		_, err = fmt.Fprintf(out, "\nDropped frames:\n%s", &drops)
	}
	return err
}

// describeForms is empty until the link has carried a frame, and for a daemon that does not count them.
func describeForms(p api.Port) string {
	aliased, wrapped := p.AliasedFrames, p.WrappedFrames
	if aliased == (api.BothWays{}) && wrapped == (api.BothWays{}) {
		return ""
	}
	return fmt.Sprintf("  %s: %d and %d aliased, %d and %d wrapped\n", p.Name, aliased.Received, aliased.Sent, wrapped.Received, wrapped.Sent)
}

// FDB prints a row for each station.
func FDB(out io.Writer, doc api.FDB) error {
	return list(out, doc.Stations, "No stations are known.", "ADDRESS,VLAN,PORT,BRIDGE,AGE", func(s api.Station) []string {
		return []string{s.Address.String(), when(s.VLAN != 0, number(s.VLAN)), s.Port, s.Bridge, cmp.Or(when(s.Static, "static"), when(s.Away, "away"), seconds(s.AgeSeconds))}
	})
}

// Neighbors prints a row for each daemon that is heard.
func Neighbors(out io.Writer, doc api.Neighbors) error {
	return list(out, doc.Neighbors, "No other daemon is heard.", "PORT,NEIGHBOR,ID,ITS PORT,LINK,COST,MTU,UP", func(n api.Neighbor) []string {
		return []string{n.Port, n.Name, n.ID.String(), n.RemotePort, n.Link, number(n.Cost), number(n.MTU), seconds(n.UpSeconds)}
	})
}

// Routes prints a row for each other member of the island.
func Routes(out io.Writer, doc api.Routes) error {
	return list(out, doc.Routes, "This bridge is alone in its island.", "BRIDGE,ID,HLMAC,TREE,HURP,BALANCED SETS", func(r api.Route) []string {
		return []string{
			r.Name, r.ID.String(), r.HLMAC, r.TreePort + ", " + Count(r.TreeHops, "hop"),
			when(r.HURPPort != "", r.HURPPort+", "+Count(r.HURPHops, "hop")+", cost "+strconv.FormatFloat(r.HURPCost, 'f', -1, 64)),
			strings.Join(r.BalancedPorts, " "),
		}
	})
}

// Shortcuts prints the shortcut table, and under it the topology table.
func Shortcuts(out io.Writer, doc api.Shortcuts) error {
	err := list(out, doc.Shortcuts, "No shortcut has been overheard.", "BRIDGE,VIA,PORT,HOPS SAVED,AGE", func(s api.Shortcut) []string {
		return []string{s.Bridge, s.Via, s.Port, number(s.HopsSaved), seconds(s.AgeSeconds)}
	})
	if err != nil {
		return err
	}
	fmt.Fprintln(out)
	return list(out, doc.Suspended, "No link is suspended.", "SUSPENDED LINK TO,PORT,TREE PATH", func(l api.SuspendedLink) []string {
		return []string{l.Neighbor, l.Port, when(len(l.TreePath) > 0, l.Neighbor+" > "+strings.Join(l.TreePath, " > "))}
	})
}

// Trace prints a row for each bridge on the path.
func Trace(out io.Writer, trace api.Trace) error {
	return list(out, trace.Hops, "", "BRIDGE,IN,OUT,WAY,ROUND TRIP", func(hop api.TraceHop) []string {
		return []string{hop.Bridge, hop.In, hop.Out, hop.Way, when(hop.In != "", fmt.Sprintf("%.2f ms", hop.RoundTripMilliseconds))}
	})
}
