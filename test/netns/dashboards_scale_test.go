package netns

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
)

// promtoolTest is a test in the form that "promtool test rules" reads.
type promtoolTest struct {
	Interval string           `json:"interval"`
	Series   []promtoolSeries `json:"input_series"`
	Checks   []promtoolCheck  `json:"promql_expr_test"`
}

type promtoolSeries struct {
	Series string `json:"series"`
	Values string `json:"values"`
}

type promtoolCheck struct {
	Expr    string           `json:"expr"`
	Time    string           `json:"eval_time"`
	Samples []promtoolSample `json:"exp_samples"`
}

type promtoolSample struct {
	Labels string  `json:"labels"`
	Value  float64 `json:"value"`
}

// hundredBridges is ten minutes of a network in which each bridge drops frames as is normal, and a few have more to tell.
// The bridge at the address a7 has the name b7.
func hundredBridges() (all []promtoolSeries) {
	const ends = "1x4 stale"
	for i := range 100 {
		labels := fmt.Sprintf(`job="bridged", instance="a%d"`, i)
		values := map[string]string{
			`up{%s}`:                   "1x10",
			`bridged_health_notes{%s}`: "0x10",
			fmt.Sprintf(`bridged_info{%%s, name="b%d"}`, i):                          "1x10",
			`bridged_port_kind{%s, port="eth1", kind="core"}`:                        "1x10",
			`bridged_port_neighbor_lost{%s, port="eth1"}`:                            "0x10",
			`bridged_island_lost_bridges{%s}`:                                        "0x4 1x5",
			`bridged_port_dropped_frames_total{%s, port="eth1", reason="same_port"}`: "0+600x10",
			`bridged_port_dropped_frames_total{%s, port="eth1", reason="vlan"}`:      "0+60x10",
			`bridged_port_dropped_frames_total{%s, port="eth1", reason="no_route"}`:  "0x10",
		}
		for state, holds := range map[string]bool{"open": i == 0, "waiting": i > 0 && i != 41, "down": i == 41} {
			values[fmt.Sprintf(`bridged_port_uplink_state{%%s, port="up0", state=%q}`, state)] = map[bool]string{false: "0x10", true: "1x10"}[holds]
			values[fmt.Sprintf(`bridged_port_uplink_state{%%s, port="eth1", state=%q}`, state)] = "0x10"
		}
		switch i {
		case 40: // goes down
			for series := range values {
				values[series] = "0x4 stale"
			}
			values[`up{%s}`] = "1x4 0x5"
			values[`bridged_info{%s, name="b40"}`] = ends
		case 41: // misses it
			values[`bridged_health_notes{%s}`] = "0x4 2x5"
			values[`bridged_port_kind{%s, port="eth1", kind="core"}`] = "1x4 0x5"
			values[`bridged_port_neighbor_lost{%s, port="eth1"}`] = "0x4 1x5"
			values[`bridged_port_dropped_frames_total{%s, port="eth1", reason="no_route"}`] = "0+120x10"
		case 60: // is renamed, and drops frames for a reason of a later version
			values[`bridged_info{%s, name="b60"}`] = ends
			values[`bridged_info{%s, name="renamed"}`] = "_x5 1x5"
			values[`bridged_port_dropped_frames_total{%s, port="eth1", reason="later"}`] = "0+180x10"
		case 70: // has never answered
			values = map[string]string{`up{%s}`: "0x10"}
		case 80: // is in a job of another name, and goes down
			labels = `job="lab", instance="a80"`
			values = map[string]string{`up{%s}`: "1x4 0x5", `bridged_info{%s, name="b80"}`: ends}
		}
		for series, samples := range values {
			all = append(all, promtoolSeries{Series: fmt.Sprintf(series, labels), Values: samples})
		}
	}
	return append(all, promtoolSeries{Series: `up{job="node", instance="no bridge"}`, Values: "0x10"})
}

func TestDashboardsFindTheTroubleAmongAHundredBridges(t *testing.T) {
	r := slowRig(t, "promtool")
	variables := strings.NewReplacer("$__rate_interval", "4m", "$__interval", "1m", "$__range", "10m", "$instance", "a41")
	test := promtoolTest{Interval: "1m", Series: hundredBridges()}
	// The form is a query with %s for that of the panel.
	expect := func(dashboard, title, form string, samples ...promtoolSample) {
		expr := variables.Replace(r.panel(dashboard, title).Targets[0].Expr)
		test.Checks = append(test.Checks, promtoolCheck{Expr: fmt.Sprintf(form, expr), Time: "10m", Samples: samples})
	}
	total := func(value float64) promtoolSample { return promtoolSample{Labels: "{}", Value: value} }
	of := func(label, text string, value float64) promtoolSample {
		return promtoolSample{Labels: fmt.Sprintf("{%s=%q}", label, text), Value: value}
	}
	const troubled = "sum by (name) (%s) > 0"
	health := []promtoolSample{of("name", "b40", 2), of("name", "b41", 1), of("name", "a70", 2), of("name", "b80", 2)}

	expect("network", "Daemons down", "%s", total(3))
	expect("network", "Lost bridges", "%s", total(1))
	expect("network", "Lost neighbours", "%s", total(1))
	expect("network", "Bridges", "count(%s)", total(100))
	expect("network", "Bridges", troubled, health...)
	expect("network", "Bridges over time", "count(%s)", total(10))
	expect("network", "Bridges over time", troubled, health...)
	expect("network", "Neighbours", "count(%s)", total(97))
	expect("network", "Neighbours", troubled, of("name", "b41", 1))
	expect("network", "Frames lost", "%s", total(5))
	expect("network", "Frames lost, by bridge", troubled, of("name", "b41", 2), of("name", "renamed", 3))
	expect("network", "Uplinks", "count(%s)", total(97))
	expect("network", "Uplinks", troubled, of("name", "b0", 1), of("name", "b41", 2))
	expect("network", "Uplinks over time", "%s", of("state", "open", 1), of("state", "waiting", 95), of("state", "down", 1))
	expect("bridge", "Uplinks", "%s", of("port", "eth1", 1), of("port", "up0", 4))
	expect("bridge", "Frames lost, by reason", "%s", of("reason", "no_route", 2))
	expect("bridge", "Dropped by a setting", "%s", of("reason", "vlan", 1))
	expect("bridge", "Normal drops", "%s", of("reason", "same_port", 10))
	expect("bridge", "Neighbours", "%s", of("port", "eth1", 3))

	dir := t.TempDir()
	text := try(json.Marshal(map[string][]promtoolTest{"tests": {test}})).In(r)
	r.OK(os.WriteFile(dir+"/test.json", text, 0o600))
	r.shell(dir, "promtool test rules test.json")
}
