package render

import (
	"fmt"
	"strings"

	"bridged/internal/api"
)

// maxIPs keeps a row short. The JSON has all.
const maxIPs = 3

// Found has a row for each place of a host.
func Found(found api.Found) string {
	text := list(found.Hosts, "", "MAC,IP,VLAN,BRIDGE,PORT,HEARD", func(h api.Host) []string {
		var ips []string
		for _, ip := range h.IPs {
			ips = append(ips, ip.String())
		}
		return []string{h.Address.String(), Some(ips, maxIPs), when(h.VLAN != 0, number(int(h.VLAN))), h.Bridge, describePlace(&h), describeLastHeard(&h)}
	})
	return when(len(found.Hosts) > 0, text) + remarks(found.Remarks)
}

func describePlace(h *api.Host) string {
	return strings.TrimSpace(h.Port + when(h.Description != "", " ("+h.Description+")") + when(h.BehindSwitch, " behind a switch"))
}

func describeLastHeard(h *api.Host) string {
	switch age := api.Span(h.AgeSeconds) + " ago"; h.State {
	case api.HostStatic:
		return "static"
	case api.HostAway:
		return "has just left"
	case api.HostQuiet:
		return age + ", and may be gone"
	default:
		return age
	}
}

func remarks(texts []string) string {
	return when(len(texts) > 0, "\nNote: "+strings.Join(texts, ".\nNote: ")+".\n")
}

// Trace has a row for each bridge on the path.
func Trace(trace api.Trace) string {
	text := when(trace.Station != 0, fmt.Sprintf("To %v%s:\n", trace.Station, trace.VLAN.Phrase()))
	text += list(trace.Hops, "", "BRIDGE,IN,OUT,WAY,ROUND TRIP,MTU", func(hop api.TraceHop) []string {
		roundTrip := when(hop.In != "", fmt.Sprintf("%.2f ms", hop.RoundTripMilliseconds))
		return []string{hop.Bridge, hop.In, hop.Out, hop.Way, roundTrip, when(hop.MTU > 0, number(hop.MTU))}
	})
	return text + remarks(trace.Remarks)
}
