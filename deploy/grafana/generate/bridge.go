package main

import (
	"fmt"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/units"

	"bridged/internal/api"
	"bridged/internal/forward"
)

const chosen = `instance="$instance"`

// one is the scope of a bridge's page.
var one = scope{chosen}

const answers = "max(up{" + chosen + "})"

func bridgePage() page {
	// The menu shows names, and has the daemons that are down too.
	menu := dashboard.NewQueryVariableBuilder("instance").
		Label("Bridge").
		Datasource(dataSource).
		Query(dashboard.StringOrMap{String: new("query_result(group by (instance, name) (" + named(daemons) + "))")}).
		Regex(`/instance="(?<value>[^"]*)".*name="(?<text>[^"]*)"/`).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).
		Sort(dashboard.VariableSortNaturalAsc)
	return page{
		name:      "bridge",
		title:     "bridged: one bridge",
		about:     "One bridge: its ports, its traffic and its daemon.",
		variables: []cog.Builder[dashboard.VariableModel]{menu},
		sections:  []section{bridgeHealth(), bridgePorts(), bridgeUplinks(), bridgeTraffic(), bridgeDrops(), bridgeFastPath(), bridgeDaemon()},
	}
}

func bridgeHealth() section {
	return section{title: "Health", lines: []line{
		{
			show("Daemon", "Whether the daemon answers Prometheus. If not, see `systemctl status bridged` on its box.",
				word(noAnswer, state{"answers", green}), answers, ""),
			one.lostBridges(),
			one.lostNeighbors(),
			one.problems(),
			one.framesLost(),
			one.degradedReservations(),
		},
		{
			show("Bridges reached", "Bridges that this one reaches over links between daemons, itself included.",
				figure(), one.of("island_bridges"), ""),
			show("Core links", "This bridge's links to other daemons.", figure(), one.of("neighbors"), ""),
			show("Cost to the root", "The spanning tree's cost of the path to its root. It is zero at the root.",
				figure(), one.of("root_path_cost"), ""),
			show("Stations", "The stations that this bridge knows."+stationIs, figure(), one.of("fdb_stations"), ""),
			show("Kernel cache", "Whether the kernel forwards known conversations by itself. If not, `bridged show cache` says why.",
				word(state{"off", plain}, state{"on", green}), one.of("cache_on"), ""),
			show("Active reservations", "Reservations of bandwidth that were made at this bridge, and have a path.",
				figure(), one.of("reservations", `state="active"`), ""),
		},
	}}
}

// portRows gives each port a row, from an expression that counts its states from 1.
// Grafana may draw a state on across a gap, so the time without an answer has a state too.
func portRows(title, about, expr string, states ...state) panel {
	ports := "last_over_time(" + one.of("port_mtu_bytes") + "[$__range] @ end())"
	rows := fmt.Sprintf("max by (port) (%s) or max by (port) (0 * %s) and on () %s == 0", expr, ports, answers)
	return show(title, about, timeline(append([]state{noAnswer}, states...)...), rows, "{{port}}")
}

// labelRows draws a metric that is 1 for one value of its label. The states' words are those values.
func labelRows(title, about, label string, states ...state) panel {
	var terms []string
	for i, s := range states {
		terms = append(terms, fmt.Sprintf("%d * (%s == 1)", i+1, one.of("port_"+label, fmt.Sprintf("%s=%q", label, s.word))))
	}
	return portRows(title, about, strings.Join(terms, " or "), states...)
}

func bridgePorts() section {
	lost := one.of("port_neighbor_lost")
	core := one.of("port_kind", `kind="core"`)
	return section{title: "Ports", lines: []line{
		{
			labelRows("Port kinds", "What each port is used for. `core` leads to another daemon, `access` to hosts or ordinary switches, and `boundary` to a daemon that is treated as such a switch. "+
				"`medium` is a shared medium, and `mirror` sends copies. `closed` has a carrier but is kept shut; `bridged show status` says why.", "kind",
				state{string(api.KindDown), gray}, state{string(api.KindClosed), orange}, state{string(api.KindAccess), green}, state{string(api.KindCore), blue},
				state{string(api.KindBoundary), yellow}, state{string(api.KindMedium), purple}, state{string(api.KindMirror), lilac}),
			portRows("Neighbours", "Whether each port has another daemon at its other end, or misses the one that was there.",
				fmt.Sprintf("3 * %s or 1 + %s", lost, core),
				state{"none", gray}, state{"present", green}, state{"lost", orange}),
		},
		{
			labelRows("Port roles", "Each port's role in the spanning tree. `root` leads to the tree's root and `designated` away from it. `alternate` and `backup` are spare ways, and `disabled` takes no part.", "role",
				state{"disabled", gray}, state{"root", blue}, state{"designated", green}, state{"alternate", purple}, state{"backup", yellow}),
			labelRows("Port states", "What each port carries. `forwarding` carries everything. `cross` carries unicast between daemons, on a link that the spanning tree blocks. `learning` is about to open, and `discarding` is shut.", "state",
				state{string(api.StateDiscarding), gray}, state{string(api.StateLearning), yellow}, state{string(api.StateForwarding), green}, state{string(api.StateCross), blue}),
		},
		{
			show("State changes", "How often each port changed its state. One that keeps changing has a bad cable or an unsteady neighbour.",
				graph(units.CountsPerMinute), "60 * "+one.rate("port_state_changes_total"), "{{port}}"),
			show("Paths over each link", "How many of the network's shortest paths cross each port's link, plus the port's `bias`. Where paths cost the same, those over links with a low count are preferred.",
				graph(units.Number), one.of("port_esp_paths"), "{{port}}"),
			show("Reserved", "How much is booked of what each port lets be reserved.",
				graph(units.PercentUnit), one.of("port_reserved_ratio"), "{{port}}"),
		},
	}}
}

func bridgeTraffic() section {
	return section{title: "Traffic", lines: []line{
		{
			show("Received", "What comes in at each port.", graph(units.BitsPerSecondSI), "8 * "+one.rate("port_received_bytes_total"), "{{port}}"),
			show("Sent", "What goes out at each port.", graph(units.BitsPerSecondSI), "8 * "+one.rate("port_sent_bytes_total"), "{{port}}"),
		},
		{
			one.framesByWay(),
			one.framesByPriority(),
			show("Queues", "What waits to be sent at each port. A queue that stays long means that the link is too slow for its load.",
				graph(units.BytesIEC), sumBy("port", one.of("port_queue_bytes")), "{{port}}"),
		},
	}}
}

func bridgeDrops() section {
	return section{title: "Drops", lines: []line{
		{
			show("Frames lost, by port", "Frames that were dropped for a fault at each port.",
				graph(units.PacketsPerSecond), sumBy("port", one.drops(forward.Fault)), "{{port}}"),
			one.faultsByReason(),
			show("Lost in queues, by priority", "Frames that were dropped at a port's queues, by the priority of a VLAN tag (PCP). 7 is the most urgent, and 1 the least.",
				graph(units.PacketsPerSecond), sumBy("pcp", one.rate("port_queue_dropped_frames_total")), "priority {{pcp}}"),
		},
		one.harmlessDrops(),
	}}
}

func bridgeFastPath() section {
	return section{title: "Aliases and the kernel cache", lines: []line{
		{
			one.framesByForm(),
			show("Aliases in use", "The aliases under which each port sends to another daemon, and receives from it."+aliasIs,
				graph(units.Number), one.onCoreLinks(one.of("port_aliases")), "{{port}} {{direction}}"),
		},
		one.cacheUse(),
	}}
}

func bridgeDaemon() section {
	return section{title: "The daemon", lines: []line{
		{
			one.changes(),
			one.healing(),
		},
		{
			show("Tables", "How full the table of stations and the kernel cache are. Raise `fdb.capacity` before the stations fill theirs."+stationIs,
				graph(units.PercentUnit), one.of("fdb_stations")+" / "+one.of("fdb_capacity"), "stations").
				and(one.cacheFill(), "kernel cache"),
			show("CPU", "The daemon's use of the CPU, where 100% is one core. What the kernel cache forwards is not in it.",
				graph(units.PercentUnit), one.rate("process_cpu_seconds_total"), "CPU"),
			show("Memory", "The daemon's resident memory, and the part of it that holds frames for stations that are on the move."+stationIs,
				graph(units.BytesIEC), one.of("process_resident_memory_bytes"), "resident").
				and(one.of("held_bytes"), "held frames"),
		},
	}}
}
