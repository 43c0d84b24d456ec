package render

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"bridged/internal/api"
)

// VLANs prints a row for each range, and under them the ports that are in all.
func VLANs(out io.Writer, doc api.VLANs) error {
	err := list(out, doc.VLANs, "No port has VLAN settings.", "VLAN,UNTAGGED,TAGGED", func(v api.VLANRange) []string {
		return []string{fmt.Sprint(v.First) + when(v.Last > v.First, fmt.Sprint("-", v.Last)), strings.Join(v.Untagged, " "), strings.Join(v.Tagged, " ")}
	})
	return errors.Join(err,
		section(out, "Ports that carry only untagged frames, in no VLAN", oneLine(doc.UntaggedOnly)),
		section(out, "Ports that reach every VLAN, since they have no pvid or tagged", oneLine(doc.InAll)),
		section(out, "Core links, which carry every VLAN", oneLine(doc.CoreLinks)))
}

func oneLine(names []string) []string {
	if len(names) == 0 {
		return nil
	}
	return []string{strings.Join(names, " ")}
}

// Multicast prints a row for each VLAN's IGMP and MLD, and under them one for each group.
func Multicast(out io.Writer, doc api.Multicast) error {
	if !doc.Snooping {
		_, err := fmt.Fprintln(out, "Snooping is off, so every group goes to every port.")
		return err
	}
	const noQuerier = "No querier is heard, so every group goes to every port. To change that, set multicast_querier = true."
	err := list(out, doc.Domains, noQuerier, "VLAN,PROTOCOL,ROUTER PORTS,GROUPS GO TO", func(d api.MulticastDomain) []string {
		return []string{when(d.VLAN != 0, fmt.Sprint(d.VLAN)), strings.ToUpper(string(d.Protocol)), strings.Join(d.RouterPorts, " "), describeAudience(&d)}
	})
	if err != nil {
		return err
	}
	fmt.Fprintln(out)
	err = list(out, doc.Groups, "No host here has joined a group.", "GROUP,VLAN,PORTS", func(g api.MulticastGroup) []string {
		return []string{g.Group.String(), when(g.VLAN != 0, fmt.Sprint(g.VLAN)), strings.Join(g.Ports, " ")}
	})
	return errors.Join(err, section(out, "Ports that get every group", oneLine(doc.TakeAll)))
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
