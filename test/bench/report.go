package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
)

type series struct {
	name  string
	rival rival
}

type results map[series][]float64

// row is one line of the report.
type row struct {
	title, name string
	// peers names the series that the other software is taken from, if not the same.
	peers string
	// base names another of our own series to compare with.
	base, baseTitle string
	// worst reports the highest value and not the median, and zero is a result.
	worst bool
}

var rows = []row{
	{title: "in turns: one bridge, 64-byte frames, Mpps", name: "turns 1 64"},
	{title: "in turns: three in a row, 64-byte frames, Mpps", name: "turns 3 64"},
	{title: "in turns: one bridge, TCP, Gbit/s", name: "turns 1 tcp"},
	{title: "in turns: three in a row, TCP, Gbit/s", name: "turns 3 tcp"},
	{title: "in turns: box to box, TCP, Gbit/s", name: "turns boxes tcp"},
	{title: "in turns: broadcasts to 8 ports, at each, Mpps", name: "turns flood 64"},
	{title: "in turns, without the cache: one bridge, 64-byte frames, Mpps", name: "turns uncached 1 64"},
	{title: "in turns, without the cache: three in a row, 64-byte frames, Mpps", name: "turns uncached 3 64"},
	{title: "in turns, without the cache: one bridge, TCP, Gbit/s", name: "turns uncached 1 tcp"},
	{title: "in turns, without the cache: three in a row, TCP, Gbit/s", name: "turns uncached 3 tcp"},
	{title: "one bridge, 64-byte frames, Mpps", name: "small 64"},
	{title: "the same: what the sender managed to offer, Mpps", name: "small offered"},
	{title: "one bridge, 64-byte frames of UDP, Mpps", name: "ip udp"},
	{title: "the same of GRE, by way of the finisher, Mpps", name: "ip gre"},
	{title: "one bridge, 1500-byte frames, Mpps", name: "one 1500"},
	{title: "one bridge, TCP, Gbit/s", name: "one tcp"},
	{title: "the same: CPU of the machine for each gigabit, ms", name: "one tcp cpu"},
	{title: "one bridge, BIG TCP of 192 KiB, Gbit/s", name: "big on", base: "big off", baseTitle: "ordinary TCP"},
	{title: "one bridge, idle ping, µs", name: "one ping"},
	{title: "one bridge, ping under 0.1 Mpps, µs", name: "one loaded"},
	{title: "the same: 99th percentile, µs", name: "one p99"},
	{title: "one bridge, process CPU for each frame, ns", name: "small cpu"},
	{title: "flooding to 8 ports, copies, Mpps", name: "flood 64"},
	{title: "the same: offered over carried", name: "flood excess"},
	{title: "the same: best of three under that overload, Mpps", name: "flood overloaded", base: "flood peak", baseTitle: "its peak"},
	{title: "three in a row, 64-byte frames, Mpps", name: "three 64"},
	{title: "three in a row, TCP, 1500-byte links, Gbit/s", name: "three tcp"},
	{title: "the same: CPU of the machine for each gigabit, ms", name: "three tcp cpu"},
	{title: "three in a row, idle ping, µs", name: "three ping"},
	{title: "three in a row, ping under 0.1 Mpps, µs", name: "three loaded"},
	{title: "the same: 99th percentile, µs", name: "three p99"},
	{title: "three in a row, TCP while another link flaps, Gbit/s", name: "flap on", base: "flap off", baseTitle: "without"},
	{title: "three in a row, TCP, our links 9000 bytes, Gbit/s", name: "jumbo tcp", peers: "three tcp"},
	{title: "three in a row, TCP, wire-like 1500-byte links, Gbit/s", name: "wire tcp"},
	{title: "three in a row, TCP, `aliases = false`, Gbit/s", name: "wrapped tcp", peers: "three tcp"},
	{title: "the same, our links 9000 bytes, Gbit/s", name: "wrapped jumbo tcp", peers: "three tcp"},
	{title: "box to box through local ports, TCP, Gbit/s", name: "boxes tcp"},
	{title: "the same: CPU of the machine for each gigabit, ms", name: "boxes tcp cpu"},
	{title: "one bridge, new TCP connections, thousands a second", name: "connections 1"},
	{title: "three in a row, the same", name: "connections 3"},
	{title: "one bridge, 10,000 pairs of stations, Mpps", name: "pairs 1 10000", base: "pairs 1 1", baseTitle: "one pair"},
	{title: "three in a row, the same", name: "pairs 3 10000", base: "pairs 3 1", baseTitle: "one pair"},
	{title: "three in a row, 50,000 frames a second: of 20 times that they enter a cache, those that reorder any", name: "entering reordered", worst: true},
	{title: "the same: frames doubled, or lost other than as `ring_full`", name: "entering disturbed", worst: true},
	{title: "three in a row, 64-byte frames, `workers = 2`, Mpps", name: "workers 64"},
	{title: "100,000 short conversations over a link: MB resident in each daemon", name: "short memory true", base: "short memory false", baseTitle: "without aliases"},
	{title: "the same: control frames a second, both ways", name: "short messages true", base: "short messages false", baseTitle: "without aliases"},
	{title: "100,000 stations, Mpps", name: "stations 100000", base: "stations 10", baseTitle: "10 stations"},
	{title: "64 ports, two busy, Mpps", name: "ports 64", base: "ports 2", baseTitle: "2 ports"},
	{title: "start with 1,024 ports, s", name: "start 1024", base: "start 128", baseTitle: "128 ports"},
	{title: "stop with 1,024 ports, s", name: "start stop 1024", base: "start stop 128", baseTitle: "128 ports"},
	{title: "200 quiet ports: MiB resident", name: "quiet memory"},
	{title: "the same: from the start until the last forwards, s", name: "quiet start"},
	{title: "the same: 64-byte frames between the last two, in turns, Mpps", name: "quiet busy elastic", base: "quiet busy fixed", baseTitle: "the first two"},
	{title: "the same: gap of the first in a restart, s", name: "quiet first"},
	{title: "the same: of the last", name: "quiet last"},
	{title: "idle, 8 ports, % of a core", name: "idle cpu"},
	{title: "idle, 8 ports, MB resident", name: "idle memory"},
	{title: "100 Mbit/s port flooded at twice that: Mbit/s sent", name: "priority rate"},
	{title: "the same: median delay of PCP 6, µs", name: "priority delay"},
	{title: "the same: PCP 6 frames lost, worst", name: "priority lost", worst: true},
	{title: "32 TCP flows over four spines, links' worth", name: "spines links"},
	{title: "150 random bridges: the second path set lowers the variation of load by, %", name: "sets gain"},
	{title: "eight path sets, 150 bridges of degree 8, ms", name: "sets 150"},
	{title: "eight path sets, 1,000 bridges of degree 6, ms", name: "sets 1000"},
	{title: "the same: MB allocated", name: "sets 1000 memory"},
	{title: "100 daemons in a grid: from the last start until every host is reachable, s", name: "grid reachable", worst: true},
	{title: "the same: until all links are core and nothing changes, s", name: "grid quiet", worst: true},
	{title: "triangle, a restart that keeps the ports: worst gap of the box, ms", name: "restarts restart box", worst: true},
	{title: "the same: of a guest", name: "restarts restart guest", worst: true},
	{title: "the same: of traffic in transit", name: "restarts restart transit", worst: true},
	{title: "triangle, stop and start: worst gap of the box, ms", name: "restarts stop box", worst: true},
	{title: "the same: of a guest", name: "restarts stop guest", worst: true},
	{title: "the same: of traffic in transit", name: "restarts stop transit", worst: true},
	{title: "triangle, `kill -9` and start: worst gap of the box, ms", name: "restarts kill box", worst: true},
	{title: "the same: of a guest", name: "restarts kill guest", worst: true},
	{title: "the same: of traffic in transit", name: "restarts kill transit", worst: true},
	{title: "triangle: duplicates in those, worst", name: "restarts duplicates", worst: true},
	{title: "ring of six: cut, worst gap, ms", name: "cuts cut", worst: true},
	{title: "ring of six: link returns, worst gap, ms", name: "cuts return", worst: true},
	{title: "ring of six: duplicates in those, worst", name: "cuts duplicates", worst: true},
	{title: "ring of six: cut under 20,000 more frames a second, worst gap, ms", name: "busy cuts cut", worst: true},
	{title: "ring of six: silent link, worst gap, ms", name: "silence silent", worst: true},
	{title: "ring of six: one-way link, worst gap, ms", name: "silence one-way", worst: true},
	{title: "ring of six: frozen root, worst gap, ms", name: "silence frozen", worst: true},
	{title: "ring of six: duplicates in those, worst", name: "silence duplicates", worst: true},
}

func figure(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

func (r row) cell(values []float64) string {
	switch median := quantile(values, 0.5); {
	case len(values) == 0:
		return ""
	case r.worst:
		return fmt.Sprintf("%s (of %d)", figure(slices.Max(values)), len(values))
	case median == 0:
		return "not measured"
	default:
		return fmt.Sprintf("%s (%s–%s)", figure(median), figure(slices.Min(values)), figure(slices.Max(values)))
	}
}

// ratio is zero if there is nothing to compare. It pairs the values of each round,
// since a machine's speed drifts more between rounds than within one.
func (r row) ratio(ours, theirs []float64) float64 {
	switch {
	case len(ours) == 0 || len(theirs) == 0 || slices.Max(theirs) == 0:
		return 0
	case r.worst:
		return slices.Max(ours) / slices.Max(theirs)
	case len(ours) != len(theirs) || slices.Min(theirs) == 0: // a round has failed
		return 0
	}
	ratios := make([]float64, len(ours))
	for round := range ours {
		ratios[round] = ours[round] / theirs[round]
	}
	return quantile(ratios, 0.5)
}

const heading = `| Work | bridged | Packet sockets alone | Kernel bridge | Open vSwitch | bridged against them | Sockets against them |
| --- | --- | --- | --- | --- | --- | --- |`

func (all results) print(out io.Writer, otherBuild results) {
	fmt.Fprintln(out, heading)
	for _, r := range rows {
		if len(all[series{name: r.name, rival: bridged}]) == 0 {
			continue
		}
		peers := cmp.Or(r.peers, r.name)
		cells := []string{
			r.title,
			r.cell(all[series{name: r.name, rival: bridged}]),
			r.cell(all[series{name: r.name, rival: sockets}]),
			r.cell(all[series{name: peers, rival: kernel}]),
			r.cell(all[series{name: peers, rival: openVSwitch}]),
			all.ratios(r, bridged, otherBuild),
			all.ratios(r, sockets, otherBuild),
		}
		fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
	}
}

func (all results) ratios(r row, who rival, otherBuild results) string {
	ours := all[series{name: r.name, rival: who}]
	var ratios []string
	compare := func(theirs []float64, title string) {
		if ratio := r.ratio(ours, theirs); ratio > 0 {
			ratios = append(ratios, fmt.Sprintf("%.3gx %s", ratio, title))
		}
	}
	peers := cmp.Or(r.peers, r.name)
	compare(all[series{name: peers, rival: kernel}], "kernel")
	compare(all[series{name: peers, rival: openVSwitch}], "OVS")
	compare(all[series{name: r.base, rival: who}], r.baseTitle)
	compare(otherBuild[series{name: r.name, rival: bridged}], "the other build")
	return strings.Join(ratios, ", ")
}

// quantile returns one of the values, or zero if there is none.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[min(int(q*float64(len(values))), len(values)-1)]
}
