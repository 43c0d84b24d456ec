package netns

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/lab/testbed"
)

const deploy = "../../deploy/"

func TestPromtoolAcceptsMetricsRulesAndScrapeExample(t *testing.T) {
	r := slowRig(t, "promtool")
	r.Launch(topology.Mesh(1), testbed.Plan{})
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
	r.Launch(topology.Mesh(1), testbed.Plan{})
	_, page := r.fetch(r.Bridges[0].Box, "/metrics")
	for _, file := range []string{"prometheus/alerts.yml", "grafana/dashboards/network.json", "grafana/dashboards/bridge.json"} {
		text := strings.ReplaceAll(string(try(os.ReadFile(deploy+file)).In(r)), `\"`, `"`)
		for _, name := range regexp.MustCompile(`bridged_\w+`).FindAllString(text, -1) {
			if !strings.Contains(page, "\n"+name+" ") && !strings.Contains(page, "\n"+name+"{") {
				t.Errorf("%s names %s, which a new bridge lacks", file, name)
			}
		}
		for _, matcher := range regexp.MustCompile(`(reason|state|kind|role|direction)[=!]~?"([^"]+)"`).FindAllStringSubmatch(text, -1) {
			for value := range strings.SplitSeq(matcher[2], "|") {
				if !strings.Contains(page, fmt.Sprintf("%s=%q", matcher[1], value)) {
					t.Errorf("%s names the %s %s, which a new bridge lacks", file, matcher[1], value)
				}
			}
		}
	}
}

func TestEveryKindRoleAndStateOfAPortIsDrawn(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), testbed.Plan{})
	_, page := r.fetch(r.Bridges[0].Box, "/metrics")
	for label, title := range map[string]string{"kind": "Port kinds", "role": "Port roles", "state": "Port states"} {
		matchers := regexp.MustCompile(`\nbridged_port_`+label+`\{.*(`+label+`="\w+")`).FindAllStringSubmatch(page, -1)
		if len(matchers) == 0 {
			t.Errorf("a port has no %s", label)
		}
		for _, matcher := range matchers {
			r.Contains(r.panel("bridge", title).Targets[0].Expr, matcher[1])
		}
	}
}

func TestReadinessFollowsThePorts(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	for _, up := range []bool{false, true} {
		r.OK(b.Host.SetUp(up))
		r.WaitPort(b.Daemon, labnet.HostPort, map[bool]api.PortKind{false: api.KindDown, true: api.KindAccess}[up], "")
		until(r, fmt.Sprint("readiness ", up), func() (string, bool) {
			status, body := r.fetch(b.Box, "/readyz")
			return body, status == map[bool]int{false: http.StatusServiceUnavailable, true: http.StatusOK}[up]
		})
		if status, body := r.fetch(b.Box, "/healthz"); status != http.StatusOK {
			t.Errorf("/healthz says %d, %s", status, body)
		}
	}
}
