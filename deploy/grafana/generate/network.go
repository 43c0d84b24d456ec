package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/units"

	"bridged/internal/forward"
)

// all is the scope of the network's page.
var all scope

// onlyTop ends the description of a panel that uses highest.
var onlyTop = fmt.Sprintf(" It shows the %d that were highest over the time shown.", topSeries)

const down = "(" + daemons + " == 0)"

func networkPage() page {
	return page{
		name:     "network",
		title:    "bridged: network",
		about:    "All bridges that Prometheus watches: what is wrong, where, and since when.",
		sections: []section{networkHealth(), networkUplinks(), networkTraffic(), networkDrops(), networkFastPath(), networkShape()},
	}
}

func networkHealth() section {
	health := sumBy("job, instance", "("+all.of("health_notes")+" > bool 0) or on (job, instance) "+down+" + 2")
	healthStates := []state{{"fine", green}, {"has problems", orange}, noAnswer}
	lost := all.of("port_neighbor_lost")
	neighbors := sumBy("job, instance, port", lost+" == 1 or "+all.onCoreLinks(lost))
	downCount := sum("1 - " + daemons)
	return section{title: "Health", lines: []line{
		{
			show("Daemons down", "Daemons that do not answer Prometheus. One may still forward frames, if only its metrics are out of reach. See `systemctl status bridged` on its box.",
				alarm(units.Number), downCount, ""),
			all.lostBridges(),
			all.lostNeighbors(),
			all.problems(),
			all.framesLost(),
			all.degradedReservations(),
		},
		{
			show("Bridges", "Every daemon as it is now, the worst first. Its name leads to its own dashboard.",
				list(healthStates...), named(health), ""),
			show("Neighbours", "Every port that leads to another daemon, or did. Those that miss their neighbour come first.",
				list(state{"present", green}, state{"lost", red}), named(neighbors), ""),
		},
		{
			show("Trouble over time", "How many daemons were down, bridges and neighbours were lost, and problems were named. All should be zero.",
				graph(units.Number), downCount, "daemons down").
				and("max("+all.of("island_lost_bridges")+")", "lost bridges").
				and(sum(lost), "lost neighbours").
				and(sum(all.of("health_notes")), "problems"),
			show("Bridges over time", fmt.Sprintf("When each daemon had problems or did not answer. It shows the %d that were worst off over the time shown.", topSeries),
				timeline(healthStates...), named(highest(health)), "{{name}}"),
		},
	}}
}

func networkTraffic() section {
	return section{title: "Traffic", lines: []line{{
		show("Busiest core links", "What each port sends to another daemon."+coreLinkIs+onlyTop,
			graph(units.BitsPerSecondSI), named(highest(all.onCoreLinks("8 * "+all.rate("port_sent_bytes_total")))), "{{name}} {{port}}"),
		all.framesByWay(),
		all.framesByPriority(),
	}}}
}

func networkDrops() section {
	return section{title: "Drops", lines: []line{
		{
			show("Frames lost, by bridge", "Frames that each bridge dropped for a fault."+onlyTop,
				graph(units.PacketsPerSecond), named(highest(sumBy("job, instance", all.drops(forward.Fault)))), "{{name}}"),
			all.faultsByReason(),
		},
		all.harmlessDrops(),
	}}
}

func networkFastPath() section {
	return section{title: "Aliases and the kernel cache", lines: []line{
		{
			all.framesByForm(),
			show("Aliases in use", "The aliases under which each port sends."+aliasIs+onlyTop,
				graph(units.Number), named(highest(all.onCoreLinks(all.of("port_aliases", `direction="sent"`)))), "{{name}} {{port}}"),
		},
		append(all.cacheUse(),
			show("Fullest caches", "The share of each kernel cache that is in use. What finds no room goes through the daemon."+onlyTop,
				graph(units.PercentUnit), named(highest(all.cacheFill())), "{{name}}")),
	}}
}

func networkShape() section {
	crossLinks := all.of("port_state", `state="cross"`) + " * on (job, instance, port) " + all.of("port_role", `role="alternate"`)
	root := sumBy("job, instance", all.of("is_root")+" + 1 or on (job, instance) "+down)
	return section{title: "The network", lines: []line{
		{
			show("Daemons up", "Daemons that answer Prometheus.", figure(), sum(daemons), ""),
			show("Smallest group", "The fewest bridges that any daemon reaches over links between daemons, itself included. If that is less than all, the network has split, or ordinary switches join its parts.",
				figure(), "min("+all.of("island_bridges")+")", ""),
			show("Core links", "Links between two daemons. One whose other end does not answer Prometheus counts as a half.",
				figure(), sum(all.of("neighbors"))+" / 2", ""),
			show("Links beyond the tree", "Links between daemons that spanning tree alone would block, and that carry unicast here.",
				figure(), sum(crossLinks), ""),
			show("Caches on", "Daemons whose kernel cache is on. The others are slower, and `bridged show cache` there says why theirs is off.",
				figure(), sum(all.of("cache_on")), ""),
			show("Active reservations", "Reservations of bandwidth that have a path.",
				figure(), sum(all.of("reservations", `state="active"`)), ""),
		},
		{
			show("Root", fmt.Sprintf("Which bridge was the root of the spanning tree. With none it is another switch, and with several the network has split. It shows up to %d bridges.", topSeries),
				timeline(noAnswer, state{"not the root", gray}, state{"root", blue}), named(highest(root)), "{{name}}"),
			all.changes(),
			all.healing(),
		},
		{
			show("Most stations", "The stations that each bridge knows."+stationIs+onlyTop,
				graph(units.Number), named(highest(all.of("fdb_stations"))), "{{name}}"),
			show("Most reserved links", "How much is booked of what each port lets be reserved."+onlyTop,
				graph(units.PercentUnit), named(highest(all.onCoreLinks(all.of("port_reserved_ratio")))), "{{name}} {{port}}"),
			show("Versions", "How many daemons run each version.",
				graph(units.Number), "count by (version) ("+all.of("build_info")+")", "{{version}}"),
		},
	}}
}
