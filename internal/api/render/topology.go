package render

import (
	"cmp"
	"fmt"

	"bridged/internal/api"
)

// Topology has a row for each link and each uplink, and under them what is lost or troubled.
func Topology(t api.Topology) string {
	text := list(t.Links, alone, "BRIDGE,PORT,BRIDGE,PORT,LINK,COST,BIAS,PATHS,BOOKINGS", func(l api.TopologyLink) []string {
		kind := qualified(cmp.Or(when(l.Tree, "tree"), "cross"), when(l.Backup, "backup"), when(l.Flapping, "flapping"))
		return []string{
			l.A.Bridge, l.A.Port, l.B.Bridge, l.B.Port, kind, number(l.Cost), number(l.Bias), when(l.ESPCount > 0, number(l.ESPCount)),
			when(l.A.State != "", l.A.State+"/"+l.B.State),
		}
	})
	var lost, troubled []string
	for _, l := range t.LostLinks {
		lost = append(lost, fmt.Sprintf("the link from %s %s to %s %s, since %s", l.A.Bridge, l.A.Port, l.B.Bridge, l.B.Port, api.Stamp(l.Since)))
	}
	for _, b := range t.Bridges {
		if b.Notes > 0 {
			troubled = append(troubled, b.Name+": "+number(b.Notes))
		}
	}
	return text + listUplinks(&t) +
		section("Lost", append(lost, describeLost(t.LostBridges)...)) +
		section("Problems, which bridged show status --island names", troubled)
}

func describeLost(bridges []api.LostBridge) (lines []string) {
	for _, b := range bridges {
		lines = append(lines, fmt.Sprintf("the bridge %s (%v), since %s", b.Name, b.ID, api.Stamp(b.Since)))
	}
	return lines
}
