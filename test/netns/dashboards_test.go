package netns

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// grafanaDashboard has what these tests need of a dashboard's JSON.
type grafanaDashboard struct {
	Panels     []grafanaPanel
	Templating struct {
		List []struct{ Name, Query, Regex string }
	}
}

type grafanaPanel struct {
	Title       string
	Targets     []grafanaTarget
	FieldConfig struct {
		Defaults struct {
			Mappings []struct {
				Options map[string]struct{ Text string }
			}
		}
	}
}

type grafanaTarget struct {
	Expr, LegendFormat string
	Instant            bool
}

func (r *rig) dashboard(name string) (d grafanaDashboard) {
	r.Helper()
	r.OK(json.Unmarshal(try(os.ReadFile(deploy+"grafana/dashboards/"+name+".json")).In(r), &d))
	// A section's heading is a panel too, but asks for nothing.
	d.Panels = slices.DeleteFunc(d.Panels, func(p grafanaPanel) bool { return len(p.Targets) == 0 })
	return d
}

func (r *rig) panel(dashboard, title string) grafanaPanel {
	r.Helper()
	panels := r.dashboard(dashboard).Panels
	i := slices.IndexFunc(panels, func(p grafanaPanel) bool { return p.Title == title })
	if i < 0 {
		r.Fatalf("the dashboard %s has no panel %q", dashboard, title)
	}
	return panels[i]
}

// relay makes a bridge's metrics reachable on another box's loopback.
func (r *rig) relay(from, to *lab.Namespace) (address string) {
	var listener net.Listener
	r.OK(to.Do(func() (err error) { listener, err = net.Listen("tcp", "127.0.0.1:0"); return err }))
	proxy := httputil.NewSingleHostReverseProxy(try(url.Parse(metricsURL)).In(r))
	proxy.Transport = &http.Transport{DialContext: dialerIn(from), DisableKeepAlives: true}
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	server := http.Server{Handler: proxy}
	go func() { _ = server.Serve(listener) }()
	r.Cleanup(func() { _ = server.Close() })
	return listener.Addr().String()
}

// monitor is a Prometheus that watches three bridges, with the example's settings.
type monitor struct {
	*rig
	box       *lab.Namespace
	instances []string
	// chosen is the instance that a bridge's dashboard shows.
	chosen string
}

func (r *rig) startMonitor() *monitor {
	m := &monitor{rig: r, box: try(r.Namespace("monitor")).In(r)}
	for _, b := range r.Bridges[:3] {
		m.instances = append(m.instances, r.relay(b.Box, m.box))
	}
	dir := r.TempDir()
	example := string(try(os.ReadFile(deploy + "prometheus/prometheus.yml")).In(r))
	example = strings.NewReplacer("15s", "1s", "alerts.yml", try(filepath.Abs(deploy+"prometheus/alerts.yml")).In(r),
		"192.0.2.1:9802", m.instances[0], "192.0.2.2:9802", m.instances[1], "192.0.2.3:9802", m.instances[2]).Replace(example)
	r.OK(os.WriteFile(dir+"/prometheus.yml", []byte(example), 0o600))
	server := try(m.box.Start(nil, "prometheus", "--config.file="+dir+"/prometheus.yml", "--storage.tsdb.path="+dir, "--web.listen-address=127.0.0.1:9090")).In(r)
	r.Cleanup(server.Kill)
	return m
}

// series has its labels, and its value at the end of the time shown.
type series struct {
	labels map[string]string
	value  string
}

// ask runs a query as Grafana would for the last minute. It leaves out the series that ended earlier.
func (m *monitor) ask(target grafanaTarget) (found []series, body string) {
	now := time.Now().Unix()
	variables := strings.NewReplacer("$__rate_interval", "10s", "$__interval", "1s", "$__range", "60s", "$instance", m.chosen)
	parameters := url.Values{"query": {variables.Replace(target.Expr)}}
	path := "query"
	if !target.Instant {
		path = "query_range"
		parameters.Set("start", strconv.FormatInt(now-60, 10))
		parameters.Set("end", strconv.FormatInt(now, 10))
		parameters.Set("step", "1")
	}
	status, body := m.request(m.box, http.MethodGet, "http://127.0.0.1:9090/api/v1/"+path+"?"+parameters.Encode(), "")
	if status == http.StatusBadRequest || status == http.StatusUnprocessableEntity {
		m.Fatalf("%s: %s", target.Expr, body)
	}
	if status != http.StatusOK {
		return nil, body
	}
	type point [2]json.RawMessage
	var answer struct {
		Data struct {
			Result []struct {
				Metric map[string]string
				Value  point
				Values []point
			}
		}
	}
	m.OK(json.Unmarshal([]byte(body), &answer))
	for _, result := range answer.Data.Result {
		last := result.Value
		if !target.Instant {
			last = result.Values[len(result.Values)-1]
		}
		if target.Instant || string(last[0]) == parameters.Get("end") {
			found = append(found, series{labels: result.Metric, value: strings.Trim(string(last[1]), `"`)})
		}
	}
	return found, body
}

var legendLabel = regexp.MustCompile(`\{\{(\w+)\}\}`)

func (s series) legend(format string) string {
	return legendLabel.ReplaceAllStringFunc(format, func(label string) string { return s.labels[strings.Trim(label, "{}")] })
}

// waitData waits until a query has numbers, and wants a name of its own for each series.
func (m *monitor) waitData(target grafanaTarget) (found []series) {
	m.Helper()
	until(m.rig, "data for "+target.Expr, func() (body string, done bool) {
		found, body = m.ask(target)
		return body, len(found) > 0 && !slices.ContainsFunc(found, func(s series) bool { return s.value == "NaN" })
	})
	names := map[string]bool{}
	for _, s := range found {
		names[s.legend(target.LegendFormat)] = true
	}
	if !target.Instant && (names[""] || len(names) < len(found)) {
		m.Errorf("the legend %q does not tell %v apart", target.LegendFormat, found)
	}
	return found
}

// waitShown waits until a panel has these words or numbers, by their legends.
func (m *monitor) waitShown(dashboard, title string, want map[string]string) {
	m.Helper()
	panel := m.panel(dashboard, title)
	until(m.rig, fmt.Sprint(title, " to show ", want), func() (map[string]string, bool) {
		shown := map[string]string{}
		found, _ := m.ask(panel.Targets[0])
		for _, s := range found {
			text := s.value
			for _, mapping := range panel.FieldConfig.Defaults.Mappings {
				text = mapping.Options[s.value].Text
			}
			shown[s.legend(panel.Targets[0].LegendFormat)] = text
		}
		return shown, maps.Equal(shown, want)
	})
}

// menu is the choice of bridges that their dashboard offers: each name with its instance.
func (m *monitor) menu() map[string]string {
	variable := m.dashboard("bridge").Templating.List[1]
	expr := strings.TrimPrefix(variable.Query, "query_result")
	pattern := regexp.MustCompile(strings.Trim(variable.Regex, "/"))
	menu := map[string]string{}
	for _, s := range m.waitData(grafanaTarget{Expr: expr, Instant: true}) {
		var labels []string
		for _, label := range slices.Sorted(maps.Keys(s.labels)) {
			labels = append(labels, fmt.Sprintf("%s=%q", label, s.labels[label]))
		}
		if match := pattern.FindStringSubmatch(strings.Join(labels, ", ")); match != nil {
			menu[match[pattern.SubexpIndex("text")]] = match[pattern.SubexpIndex("value")]
		}
	}
	return menu
}

func TestEveryPanelShowsDataFromARealPrometheus(t *testing.T) {
	harness.Slow(t)
	r := sharedRig(t, "prometheus")
	g := topology.Ring(3)
	g.Join(2, g.Add("s1"))
	plan := harness.Settings(harness.ShortestTimers)
	plan.Software = map[string]testbed.Software{"s1": switches.Kernel}
	r.Launch(g, plan)
	root, second, third := r.Bridges[0], r.Bridges[1], r.Bridges[2]
	stream := r.Stream(second.Host, third.Host, second.Host.Probe(third.Host.Address))
	m := r.startMonitor()
	m.chosen = m.instances[2]
	m.waitData(grafanaTarget{Expr: `sum(rate(bridged_forwarded_frames_total{way="balanced"}[10s])) > 100`, Instant: true})
	m.waitShown("network", "Daemons up", map[string]string{"": "3"})
	stream.Stop()

	panels := slices.Concat(r.dashboard("network").Panels, r.dashboard("bridge").Panels)
	if len(panels) < 40 {
		t.Fatalf("the dashboards have only %d panels with queries", len(panels))
	}
	for _, panel := range panels {
		for _, target := range panel.Targets {
			m.waitData(target)
		}
	}
	m.waitShown("network", "Daemons down", map[string]string{"": "0"})
	m.waitShown("network", "Links beyond the tree", map[string]string{"": "1"})
	m.waitShown("network", "Root", map[string]string{root.Name: "root", second.Name: "not the root", third.Name: "not the root"})
	m.waitShown("network", "Gateway", map[string]string{root.Name: "gateway", second.Name: "not the gateway", third.Name: "not the gateway"})
	m.waitShown("network", "Uplinks over time", map[string]string{"open": "1", "waiting": "0", "down": "0"})
	m.waitShown("bridge", "Uplinks", map[string]string{"eth1": "no uplink", "eth2": "no uplink", "eth3": "open", labnet.HostPort: "no uplink"})
	m.waitShown("bridge", "Port kinds", map[string]string{"eth1": "core", "eth2": "core", "eth3": "access", labnet.HostPort: "access"})
	m.waitShown("bridge", "Neighbours", map[string]string{"eth1": "present", "eth2": "present", "eth3": "none", labnet.HostPort: "none"})
	roles, states := map[string]string{}, map[string]string{}
	for _, name := range []string{"eth1", "eth2", "eth3", labnet.HostPort} {
		port := r.Port(third.Daemon, name)
		roles[name] = port.Role
		states[name] = string(port.State)
	}
	m.waitShown("bridge", "Port roles", roles)
	m.waitShown("bridge", "Port states", states)

	third.Daemon.Kill()
	m.waitShown("network", "Lost neighbours", map[string]string{"": "2"})
	m.waitShown("network", "Daemons down", map[string]string{"": "1"})
	m.waitShown("network", "Root", map[string]string{root.Name: "root", second.Name: "not the root", third.Name: "no answer"})
	m.waitShown("bridge", "Daemon", map[string]string{"": "no answer"})
	m.waitShown("bridge", "Stations", nil)
	m.waitShown("bridge", "Port roles", map[string]string{"eth1": "no answer", "eth2": "no answer", "eth3": "no answer", labnet.HostPort: "no answer"})
	want := map[string]string{root.Name: m.instances[0], second.Name: m.instances[1], third.Name: m.instances[2]}
	if menu := m.menu(); !maps.Equal(menu, want) {
		t.Errorf("the menu of bridges is %v, want %v", menu, want)
	}
}
