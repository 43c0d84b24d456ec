package metrics

import (
	"slices"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"bridged/internal/api"
	"bridged/internal/base/version"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// oneOf reports 1 for the present value and 0 for the others, so that every series exists from the start.
func oneOf[T ~string](report sample, present T, all ...T) {
	for _, value := range all {
		report(truth(value == present), string(value))
	}
}

func bandwidth(s *api.Snapshot, p *api.Port) api.Bandwidth {
	if i := slices.IndexFunc(s.Reservations.Links, func(l api.Bandwidth) bool { return l.Port == p.Name }); i >= 0 {
		return s.Reservations.Links[i]
	}
	return api.Bandwidth{}
}

func ofBandwidth(name, help string, read func(api.Bandwidth, sample), labels ...string) family {
	return define(gauge, "port_"+name, help, func(s *api.Snapshot, report sample) {
		for i := range s.Ports {
			read(bandwidth(s, &s.Ports[i]), report.withLabel(s.Ports[i].Name))
		}
	}, append([]string{"port"}, labels...)...)
}

var families = slices.Concat(bridgeFamilies, portFamilies, cacheFamilies, reservationFamilies)

func ofCache(kind prometheus.ValueType, name, help string, read func(*api.Cache) float64) family {
	return define(kind, "cache_"+name, help, func(s *api.Snapshot, report sample) { report(read(&s.Cache)) })
}

var cacheFamilies = []family{
	ofCache(gauge, "on", "1 if the kernel cache is on.", func(c *api.Cache) float64 { return truth(c.On) }),
	ofCache(gauge, "entries", "Entries in the kernel cache.", func(c *api.Cache) float64 { return float64(c.Entries) }),
	ofCache(gauge, "capacity", "Entries that the kernel cache can hold.", func(c *api.Cache) float64 { return float64(c.Capacity) }),
	ofCache(counter, "hits_total", "Frames that the kernel forwarded by itself.", func(c *api.Cache) float64 { return float64(c.Hits) }),
	define(counter, "cache_misses_total", "Frames that came to the daemon while the kernel cache was on.", func(s *api.Snapshot, report sample) {
		for reason, frames := range s.Cache.Misses {
			report(float64(frames), reason)
		}
	}, "reason"),
}

var bridgeFamilies = []family{
	define(gauge, "build_info", "The version, with the value 1.", func(_ *api.Snapshot, report sample) {
		report(1, version.Current().Version, version.Current().GoVersion)
	}, "version", "go_version"),
	define(gauge, "info", "The bridge's name and ID, with the value 1.", func(s *api.Snapshot, report sample) { report(1, s.Status.Name, s.Status.ID.String()) }, "name", "id"),
	ofBridge(gauge, "health_notes", "Problems that show status names.", func(s *api.Status) float64 { return float64(len(s.Notes)) }),
	ofBridge(gauge, "is_root", "1 if this bridge is the spanning tree's root.", func(s *api.Status) float64 { return truth(s.RootPort == "") }),
	ofBridge(gauge, "root_path_cost", "Cost of the path to the root.", func(s *api.Status) float64 { return float64(s.RootCost) }),
	ofBridge(gauge, "is_gateway", "1 if this bridge is the root, or its root port is not on an inner link.", func(s *api.Status) float64 { return truth(s.IsGateway()) }),
	ofBridge(gauge, "outer_path_cost", "The part of the cost to the root that lies beyond the gateway.", func(s *api.Status) float64 { return float64(s.OuterCost) }),
	ofBridge(counter, "topology_changes_total", "Spanning tree topology changes detected or received.", func(s *api.Status) float64 { return float64(s.TopologyChanges) }),
	ofBridge(gauge, "neighbors", "Core links to other daemons.", func(s *api.Status) float64 { return float64(s.CoreLinks) }),
	ofBridge(gauge, "island_bridges", "Bridges that core links join into one switch, this one included.", func(s *api.Status) float64 { return float64(s.Bridges) }),
	ofBridge(gauge, "island_lost_bridges", "Bridges that core links no longer reach.", func(s *api.Status) float64 { return float64(len(s.LostBridges)) }),
	ofBridge(gauge, "path_sets", "Balanced path sets in use.", func(s *api.Status) float64 { return float64(s.PathSets) }),
	ofBridge(gauge, "convergence_seconds", "Time from the first change of the routes to the last, in the latest burst.", func(s *api.Status) float64 { return s.ConvergenceSeconds }),
	ofBridge(gauge, "path_computation_seconds", "Time that the balanced paths last took to compute.", func(s *api.Status) float64 { return s.ComputationSeconds }),
	ofBridge(counter, "path_computations_total", "Computations of the balanced paths.", func(s *api.Status) float64 { return float64(s.Computations) }),
	ofBridge(gauge, "fdb_stations", "Stations in the filtering database.", func(s *api.Status) float64 { return float64(s.Stations) }),
	ofBridge(gauge, "fdb_capacity", "Stations that the filtering database can hold.", func(s *api.Status) float64 { return float64(s.FDBCapacity) }),
	ofBridge(counter, "fdb_evictions_total", "Stations that made room for others.", func(s *api.Status) float64 { return float64(s.FDBEvictions) }),
	ofBridge(counter, "roams_total", "Known stations that turned up on a port of this bridge.", func(s *api.Status) float64 { return float64(s.Moves) }),
	ofBridge(gauge, "held_bytes", "Memory of the frames held for stations that are away.", func(s *api.Status) float64 { return float64(s.HeldBytes) }),
	define(counter, "forwarded_frames_total", "Frames passed on, by priority and way; local is to access ports only.", func(s *api.Snapshot, report sample) {
		for way, byPCP := range s.Forwarded {
			name := "local"
			if way < int(wire.Ways) {
				name = wire.Way(way).String()
			}
			for pcp, frames := range byPCP {
				report(float64(frames), name, strconv.Itoa(pcp))
			}
		}
	}, "way", "pcp"),
}

var portFamilies = []family{
	ofPorts(gauge, "kind", "1 for what the port is used for.", func(p *api.Port, report sample) {
		oneOf(report, p.Kind, api.KindDown, api.KindClosed, api.KindAccess, api.KindCore, api.KindBoundary, api.KindMedium, api.KindMirror)
	}, "kind"),
	ofPorts(gauge, "role", "1 for the port's spanning tree role.", func(p *api.Port, report sample) {
		oneOf(report, p.Role, "disabled", "root", "designated", "alternate", "backup")
	}, "role"),
	ofPorts(gauge, "state", "1 for the port's state.", func(p *api.Port, report sample) {
		oneOf(report, p.State, api.StateDiscarding, api.StateLearning, api.StateForwarding, api.StateCross)
	}, "state"),
	ofPorts(gauge, "uplink_state", "1 for the state of an uplink. All are 0 on any other port.", func(p *api.Port, report sample) {
		oneOf(report, p.Uplink, api.UplinkOpen, api.UplinkWaiting, api.UplinkDown)
	}, "state"),
	ofPorts(gauge, "backup_link", "1 if the port is on a backup link.", func(p *api.Port, report sample) { report(truth(p.Backup)) }),
	ofPorts(counter, "state_changes_total", "Changes of the port's state.", func(p *api.Port, report sample) { report(float64(p.StateChanges)) }),
	ofPorts(counter, "neighbor_losses_total", "Times that a core link on the port has ended.", func(p *api.Port, report sample) { report(float64(p.NeighborLosses)) }),
	ofPorts(gauge, "neighbor_lost", "1 while the port misses the daemon that was its neighbour.", func(p *api.Port, report sample) { report(truth(p.LostNeighbor != "")) }),
	ofPorts(counter, "reopens_total", "Times that the port went deaf and was opened again.", func(p *api.Port, report sample) { report(float64(p.Reopens)) }),
	ofPorts(gauge, "mtu_bytes", "The NIC's MTU, or what a core link was found to carry.", func(p *api.Port, report sample) { report(float64(p.MTU)) }),
	ofPorts(gauge, "esp_paths", "The balanced paths that cross the link, plus its bias.", func(p *api.Port, report sample) { report(float64(p.ESPCount)) }),
	ofPorts(counter, "received_frames_total", "Frames received.", func(p *api.Port, report sample) { report(float64(p.Received.Frames)) }),
	ofPorts(counter, "received_bytes_total", "Bytes received.", func(p *api.Port, report sample) { report(float64(p.Received.Bytes)) }),
	ofPorts(counter, "sent_frames_total", "Frames sent.", func(p *api.Port, report sample) { report(float64(p.Sent.Frames)) }),
	ofPorts(counter, "sent_bytes_total", "Bytes sent.", func(p *api.Port, report sample) { report(float64(p.Sent.Bytes)) }),
	ofBothWays(counter, "aliased_frames_total", "Hosts' frames that crossed the core link in their own shape.", func(p *api.Port) api.BothWays { return p.AliasedFrames }),
	ofBothWays(counter, "wrapped_frames_total", "Hosts' frames that crossed it wrapped; each piece counts.", func(p *api.Port) api.BothWays { return p.WrappedFrames }),
	ofBothWays(gauge, "aliases", "Aliases in use on the core link.", func(p *api.Port) api.BothWays { return p.Aliases }),
	ofPorts(counter, "dropped_frames_total", "Frames dropped, by reason.", func(p *api.Port, report sample) {
		for reason := forward.NoDrop + 1; reason < forward.Reasons; reason++ {
			report(float64(p.Drops[reason.String()]), reason.String())
		}
	}, "reason"),
	ofQueues(gauge, "queue_frames", "Frames waiting in an egress queue.", func(q counters.Queue) float64 { return float64(q.Frames) }),
	ofQueues(gauge, "queue_bytes", "Bytes waiting in an egress queue.", func(q counters.Queue) float64 { return float64(q.Bytes) }),
	ofQueues(counter, "queue_dropped_frames_total", "Frames dropped at an egress queue.", func(q counters.Queue) float64 { return float64(q.Drops) }),
}

var reservationFamilies = []family{
	define(gauge, "reservations", "Reservations made at this bridge, by state.", func(s *api.Snapshot, report sample) {
		counts := map[api.ReservationState]float64{api.Pending: 0, api.Active: 0, api.Degraded: 0}
		for _, r := range s.Reservations.Reservations {
			counts[r.State]++
		}
		for state, count := range counts {
			report(count, string(state))
		}
	}, "state"),
	define(counter, "reservation_paths_total", "Paths set up for those reservations, by cause.", func(s *api.Snapshot, report sample) {
		for cause, count := range s.Reservations.PathChanges {
			report(float64(count), cause)
		}
	}, "cause"),
	ofBandwidth("reservable_bytes_per_second", "What can be reserved on a core link, outwards.", func(b api.Bandwidth, report sample) { report(float64(b.Reservable) / 8) }),
	ofBandwidth("reserved_ratio", "The share of that which is booked.", func(b api.Bandwidth, report sample) { report(float64(b.Channels) / 100) }),
	ofBandwidth("booking_state", "1 for the state that a core link's bookings are in.", func(b api.Bandwidth, report sample) {
		oneOf(report, b.State, wire.Normal.String(), wire.Congested.String(), wire.Full.String())
	}, "state"),
}
