package render

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"bridged/internal/api"
	"bridged/internal/base/bitrate"
)

const alone = "No other bridge is in this island."

// FDB has a row for each station.
func FDB(doc api.FDB) string {
	return list(doc.Stations, "No stations are known.", "ADDRESS,VLAN,PORT,BRIDGE,AGE", func(s api.Station) []string {
		return []string{s.Address.String(), when(s.VLAN != 0, number(s.VLAN)), s.Port, s.Bridge, cmp.Or(when(s.Static, "static"), when(s.Away, "away"), api.Span(s.AgeSeconds))}
	})
}

// Neighbors has a row for each daemon that is heard, and under them for each that is missed.
func Neighbors(doc api.Neighbors) string {
	text := list(doc.Neighbors, "No other daemon is heard.", "PORT,NEIGHBOR,ID,ITS PORT,LINK,COST,MTU,UP", func(n api.Neighbor) []string {
		return []string{n.Port, n.Name, n.ID.String(), n.RemotePort, qualified(n.Link, when(n.Backup, "backup")), number(n.Cost), number(n.MTU), api.Span(n.UpSeconds)}
	})
	if len(doc.Lost) == 0 {
		return text
	}
	return text + "\n" + list(doc.Lost, "", "PORT,LOST NEIGHBOR,ID,ITS PORT,SINCE", func(n api.LostNeighbor) []string {
		return []string{n.Port, n.Name, n.ID.String(), n.RemotePort, api.Stamp(n.Since)}
	})
}

// Routes has a row for each other member of the island.
func Routes(doc api.Routes) string {
	return list(doc.Routes, alone, "BRIDGE,ID,TREE ADDRESS,TREE,DISTANCE VECTOR,BALANCED SETS", func(r api.Route) []string {
		return []string{
			r.Name, r.ID.String(), r.HLMAC, r.TreePort + ", " + Count(r.TreeHops, "hop"),
			when(r.HURPPort != "", r.HURPPort+", "+Count(r.HURPHops, "hop")+", cost "+strconv.FormatFloat(r.HURPCost, 'f', -1, 64)),
			strings.Join(r.BalancedPorts, " "),
		}
	})
}

// Shortcuts has the shortcut table, and under it the topology table.
func Shortcuts(doc api.Shortcuts) string {
	text := list(doc.Shortcuts, "No shortcut has been overheard.", "BRIDGE,VIA,PORT,HOPS SAVED,AGE", func(s api.Shortcut) []string {
		return []string{s.Bridge, s.Via, s.Port, number(s.HopsSaved), api.Span(s.AgeSeconds)}
	})
	return text + "\n" + list(doc.Suspended, "No link is suspended.", "SUSPENDED LINK TO,PORT,TREE PATH", func(l api.SuspendedLink) []string {
		return []string{l.Neighbor, l.Port, when(len(l.TreePath) > 0, l.Neighbor+" > "+strings.Join(l.TreePath, " > "))}
	})
}

// Events has a line for each. The columns are fixed, so that later ones can follow.
func Events(doc api.Events) string {
	var text strings.Builder
	if doc.Forgotten > 0 {
		fmt.Fprintf(&text, "(%s no longer kept)\n", Count(int(doc.Forgotten), "event"))
	}
	for _, e := range doc.Events {
		fmt.Fprintf(&text, "%s  %-8s  %s\n", e.Time.Format("2006-01-02 15:04:05.000"), e.Kind, e.Text)
	}
	return text.String()
}

// Reservations has a bridge's reservations, and under them its links.
func Reservations(doc api.Reservations) string {
	text := list(doc.Reservations, "No reservation was made here.", "ID,FROM,TO,VLAN,PCP,RATE,STATE,PATH", func(r api.Reservation) []string {
		pcp := "any"
		if r.PCP != nil {
			pcp = number(*r.PCP)
		}
		return []string{
			number(r.ID), r.From.String(), r.To.String(), when(r.VLAN != 0, number(r.VLAN)), pcp,
			bitrate.Rate(r.Rate).String(), string(r.State), strings.Join(r.Path, " > ") + r.Reason,
		}
	})
	return text + "\n" + list(doc.Links, "This bridge has no core links.", "PORT,TO,RESERVABLE,FREE,STATE", func(l api.Bandwidth) []string {
		return []string{l.Port, l.Neighbor, bitrate.Rate(l.Reservable).String(), bitrate.Rate(l.Free).String(), l.State}
	})
}
