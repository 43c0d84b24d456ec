package main

import (
	"fmt"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/units"

	"bridged/internal/api"
)

const (
	uplinkIs  = " An uplink is a port that leads to an ordinary switch. One that waits is blocked until it is needed, which is no fault."
	gatewayIs = " The gateway is the bridge by which the others reach the root of the spanning tree, or is that root."
)

// uplinkStates has last what a list is to show first.
var uplinkStates = []state{{string(api.UplinkWaiting), blue}, {string(api.UplinkOpen), green}, {string(api.UplinkDown), red}}

// uplinks gives each uplink the number of its state, counted from first.
func (s scope) uplinks(first int) string {
	var terms []string
	for i, each := range uplinkStates {
		terms = append(terms, fmt.Sprintf("%d * (%s == 1)", first+i, s.of("port_uplink_state", fmt.Sprintf("state=%q", each.word))))
	}
	return sumBy("job, instance, port", strings.Join(terms, " or "))
}

func networkUplinks() section {
	gateway := sumBy("job, instance", all.of("is_gateway")+" + 1 or on (job, instance) "+down)
	return section{title: "Uplinks", lines: []line{{
		show("Uplinks", "Every uplink as it is now. Those that are down or open come first."+uplinkIs,
			list(uplinkStates...), named(all.uplinks(0)), ""),
		show("Uplinks over time", "How many uplinks were open, waiting and down."+uplinkIs,
			graph(units.Number), sumBy("state", all.of("port_uplink_state")), "{{state}}"),
		show("Gateway", fmt.Sprintf("Which bridge was the gateway.%s A bridge that reaches the root over a backup link is a gateway too. It shows up to %d bridges.", gatewayIs, topSeries),
			timeline(noAnswer, state{"not the gateway", gray}, state{"gateway", blue}), named(highest(gateway)), "{{name}}"),
	}}}
}

func bridgeUplinks() section {
	backup := one.of("port_backup_link")
	return section{title: "Uplinks and backup links", lines: []line{{
		portRows("Uplinks", "Which of this bridge's ports are uplinks, and their states."+uplinkIs,
			one.uplinks(2)+" or on (port) 1 + 0 * "+one.of("port_uplink_state"),
			append([]state{{"no uplink", gray}}, uplinkStates...)...),
		portRows("Backup links", "Which ports are on a backup link. That is a link between two daemons to which the spanning tree prefers a cheaper way through other switches.",
			"1 + "+backup, state{"no backup link", gray}, state{"backup link", yellow}),
	}}}
}
