package render

import (
	"fmt"
	"strings"

	"bridged/internal/api"
)

// VLANs has a row for each range, and under them the ports that are in all.
func VLANs(doc api.VLANs) string {
	text := list(doc.VLANs, "No port has VLAN settings.", "VLAN,UNTAGGED,TAGGED", func(v api.VLANRange) []string {
		return []string{fmt.Sprint(v.First) + when(v.Last > v.First, fmt.Sprint("-", v.Last)), strings.Join(v.Untagged, " "), strings.Join(v.Tagged, " ")}
	})
	return text +
		section("Ports that carry only untagged frames, in no VLAN", oneLine(doc.UntaggedOnly)) +
		section("Ports that reach every VLAN, since they have no pvid or tagged", oneLine(doc.InAll)) +
		section("Core links, which carry every VLAN", oneLine(doc.CoreLinks))
}

func oneLine(names []string) []string {
	if len(names) == 0 {
		return nil
	}
	return []string{strings.Join(names, " ")}
}

// Multicast has a row for each VLAN's IGMP and MLD, and under them one for each group.
func Multicast(doc api.Multicast) string {
	if !doc.Snooping {
		return "Snooping is off, so every group goes to every port.\n"
	}
	const noQuerier = "No querier is heard, so every group goes to every port. To change that, set multicast_querier = true."
	text := list(doc.Domains, noQuerier, "VLAN,PROTOCOL,ROUTER PORTS,GROUPS GO TO", func(d api.MulticastDomain) []string {
		return []string{when(d.VLAN != 0, fmt.Sprint(d.VLAN)), strings.ToUpper(string(d.Protocol)), strings.Join(d.RouterPorts, " "), describeAudience(&d)}
	})
	text += "\n" + list(doc.Groups, "No host here has joined a group.", "GROUP,VLAN,PORTS", func(g api.MulticastGroup) []string {
		return []string{g.Group.String(), when(g.VLAN != 0, fmt.Sprint(g.VLAN)), strings.Join(g.Ports, " ")}
	})
	return text + section("Ports that get every group", oneLine(doc.TakeAll))
}

func describeAudience(d *api.MulticastDomain) string {
	switch {
	case d.Filters:
		return "their listeners"
	case d.HasQuerier:
		return "every port, until all listeners are known"
	default:
		return "every port, since no querier is heard"
	}
}
