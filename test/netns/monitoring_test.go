package netns

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/planning/topology"
)

const deploy = "../../deploy/"

func TestPromtoolAcceptsMetricsRulesAndScrapeExample(t *testing.T) {
	r := sharedRig(t, "promtool")
	r.Launch(topology.Mesh(1), lab.Plan{})
	_, page := r.fetch(r.Bridges[0].Box, "/metrics")
	for _, line := range []string{"check metrics", "check config prometheus.yml", "test rules alerts_test.yml"} {
		cmd := exec.CommandContext(t.Context(), "promtool", strings.Fields(line)...)
		cmd.Dir, cmd.Stdin = deploy+"prometheus", strings.NewReader(page)
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", line, err, output)
		}
	}
}

func TestEverySeriesThatIsWatchedExistsFromTheStart(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), lab.Plan{})
	_, page := r.fetch(r.Bridges[0].Box, "/metrics")
	for _, file := range []string{"prometheus/alerts.yml", "grafana/dashboards/network.json", "grafana/dashboards/bridge.json"} {
		text := strings.ReplaceAll(string(try(os.ReadFile(deploy+file)).In(r)), `\"`, `"`)
		for _, name := range regexp.MustCompile(`bridged_\w+`).FindAllString(text, -1) {
			if !strings.Contains(page, "\n"+name+" ") && !strings.Contains(page, "\n"+name+"{") {
				t.Errorf("%s names %s, which a new bridge lacks", file, name)
			}
		}
		for _, matcher := range regexp.MustCompile(`(reason|state|kind|role)=~?"([^"]+)"`).FindAllStringSubmatch(text, -1) {
			for value := range strings.SplitSeq(matcher[2], "|") {
				if !strings.Contains(page, fmt.Sprintf("%s=%q", matcher[1], value)) {
					t.Errorf("%s names the %s %s, which a new bridge lacks", file, matcher[1], value)
				}
			}
		}
	}
}

// relay makes a bridge's metrics reachable on another box's loopback.
func (r *rig) relay(from, to *lab.Namespace) (address string) {
	var listener net.Listener
	r.OK(to.Do(func() (err error) { listener, err = net.Listen("tcp", "127.0.0.1:0"); return err }))
	proxy := httputil.NewSingleHostReverseProxy(try(url.Parse(metricsURL)).In(r))
	proxy.Transport = &http.Transport{DialContext: dialerIn(from), DisableKeepAlives: true}
	server := http.Server{Handler: proxy}
	go func() { _ = server.Serve(listener) }()
	r.Cleanup(func() { _ = server.Close() })
	return listener.Addr().String()
}

func TestEveryPanelShowsDataFromARealPrometheus(t *testing.T) {
	r := sharedRig(t, "prometheus")
	r.Launch(topology.Ring(3), lab.Plan{})
	defer r.Stream(r.Bridges[1].Host, r.Bridges[2].Host, r.Bridges[1].Host.Probe(r.Bridges[2].Host.Address)).Stop()
	monitor, dir := try(r.Namespace("monitor")).In(r), t.TempDir()
	var targets []string
	for _, b := range r.Bridges {
		targets = append(targets, r.relay(b.Box, monitor))
	}
	example := string(try(os.ReadFile(deploy + "prometheus/prometheus.yml")).In(r))
	example = strings.NewReplacer("15s", "1s", "alerts.yml", try(filepath.Abs(deploy+"prometheus/alerts.yml")).In(r),
		"192.0.2.1:9802", targets[0], "192.0.2.2:9802", targets[1], "192.0.2.3:9802", targets[2]).Replace(example)
	r.OK(os.WriteFile(dir+"/prometheus.yml", []byte(example), 0o600))
	server := try(monitor.Start(nil, "prometheus", "--config.file="+dir+"/prometheus.yml", "--storage.tsdb.path="+dir, "--web.listen-address=127.0.0.1:9090")).In(r)
	defer server.Kill()

	variables := strings.NewReplacer("$__rate_interval", "10s", "$instance", targets[1])
	answer := func(query string) (string, bool) {
		_, body := r.request(monitor, http.MethodGet, "http://127.0.0.1:9090/api/v1/query?query="+url.QueryEscape(variables.Replace(query)), "")
		return body, strings.Contains(body, `"value":[`)
	}
	queries := []string{"count(bridged_info) == 3", `sum(rate(bridged_forwarded_frames_total{way="balanced"}[10s])) > 100`}
	for _, name := range []string{"network", "bridge"} {
		var dashboard struct {
			Panels []struct{ Targets []struct{ Expr string } }
		}
		r.OK(json.Unmarshal(try(os.ReadFile(deploy+"grafana/dashboards/"+name+".json")).In(r), &dashboard))
		for _, panel := range dashboard.Panels {
			for _, target := range panel.Targets {
				queries = append(queries, target.Expr)
			}
		}
	}
	if len(queries) < 40 {
		t.Fatalf("the dashboards have only %d queries", len(queries))
	}
	for _, query := range queries {
		until(r, "data for "+query, func() (string, bool) { return answer(query) })
	}
}

func TestReadinessFollowsThePorts(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), lab.Plan{})
	b := r.Bridges[0]
	for _, up := range []bool{false, true} {
		r.OK(b.Host.SetUp(up))
		r.WaitPort(b.Daemon, lab.HostPort, map[bool]api.PortKind{false: api.KindDown, true: api.KindAccess}[up], "")
		until(r, fmt.Sprint("readiness ", up), func() (string, bool) {
			status, body := r.fetch(b.Box, "/readyz")
			return body, status == map[bool]int{false: http.StatusServiceUnavailable, true: http.StatusOK}[up]
		})
		if status, body := r.fetch(b.Box, "/healthz"); status != http.StatusOK {
			t.Errorf("/healthz says %d, %s", status, body)
		}
	}
}
