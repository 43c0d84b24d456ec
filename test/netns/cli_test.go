package netns

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"bridged/internal/demo"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/demo/userns"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

func TestShowAndMetrics(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(3), testbed.Plan{})
	r.EveryoneReaches(r.Hosts())
	b := r.Bridge("b3")
	for subject, wanted := range map[string][]string{
		"status":    {"Bridge b3", "Root b1", "3 bridges under b1", "no problems"},
		"ports":     {"eth1 core alternate cross b2", "eth2 core root forwarding b1", "host access (edge) designated forwarding"},
		"fdb":       {b.Host.Address.String() + " - host -", r.Bridges[0].Host.Address.String() + " - - b1"},
		"neighbors": {"eth1 b2 02:00:00:00:00:02 eth2 cross"},
		"routes":    {"eth2, 2 hops eth1, 1 hop, cost 1"},
	} {
		r.Contains(try(b.Daemon.Command("show", subject)).In(r), wanted...)
		if document := try(b.Daemon.Command("show", subject, "--json")).In(r); !json.Valid([]byte(document)) {
			t.Errorf("show %s --json gave %s", subject, document)
		}
	}
	if mode := try(os.Stat(b.Daemon.Socket)).In(r).Mode().Perm(); mode != 0o600 {
		t.Errorf("the control socket has mode %o", mode)
	}
	r.OK(b.Host.Send(labhost.Probe{To: stranger}.Frame(0)))
	r.WaitDrops(b.Daemon, labnet.HostPort, "bad_source", 1)
	_, page := r.fetch(b.Box, "/metrics")
	r.Contains(page, `bridged_port_dropped_frames_total{port="host",reason="bad_source"} 1`, `bridged_port_dropped_frames_total{port="eth1",reason="hop_limit"} 0`)
	for _, name := range []string{"received_frames", "received_bytes", "sent_frames", "sent_bytes"} {
		if series := fmt.Sprintf(`bridged_port_%s_total{port="host"} `, name); !strings.Contains(page, series) || strings.Contains(page, series+"0\n") {
			t.Errorf("%s is missing or zero", series)
		}
	}
}

func TestBadInputGivesOneLineAndChangesNothing(t *testing.T) {
	r := sharedRig(t)
	box := try(r.Namespace("box")).In(r)
	spare, addressed := box.Interface("eth1"), box.Interface("eth2")
	used, other := box.Interface("eth3"), box.Interface("eth4")
	r.OK(r.Cable(&spare, &addressed, 1500), r.Cable(&used, &other, 1500), spare.SetUp(false), addressed.AddAddress(netip.MustParsePrefix("192.0.2.1/24")))
	running, before := try(box.StartDaemon("", "eth3")).In(r), r.Describe(spare)
	file := func(text string) string {
		name := filepath.Join(t.TempDir(), "bad.toml")
		r.OK(os.WriteFile(name, []byte(text), 0o600))
		return "--config=" + name
	}
	socket := filepath.Join(r.Dir, "second.sock")
	for _, test := range []struct{ arguments, want []string }{
		{[]string{"eth1", "eht4"}, []string{"no interface eht4", "did you mean eth4"}},
		{[]string{"eth1", "eth2"}, []string{"192.0.2.1/24", "ip addr del"}},
		{[]string{"eth1", "lo"}, []string{"not an Ethernet"}},
		{[]string{"eth1", "eth3"}, []string{"eth3 is already a port of another bridged"}},
		{[]string{"eth1", "--socket", running.Socket}, []string{"already running", "--socket"}},
		{[]string{"eth1", "--metrics", "127.0.0.1:9802"}, []string{"in use", "--metrics off"}},
		{[]string{"eth1", "--priority", "5"}, []string{"multiple of 4096"}},
		{[]string{"eth1", file("\npriorty = 0")}, []string{"bad.toml:2", `did you mean "priority"`}},
		{[]string{"eth1", file(harness.PortSettings("eth1", "cost = 0"))}, []string{"bad.toml:4", "port.cost", "from 1 to 200000000"}},
		{nil, []string{"no ports"}},
	} {
		output, err := box.Run(harness.Binary, append([]string{"run", "--socket", socket, "--metrics=off"}, test.arguments...)...)
		if r.Contains(output, test.want...); err == nil || strings.Count(output, "\n") != 1 {
			t.Errorf("%v: want a failure of one line, got %v", test.arguments, err)
		}
		if _, err := os.Stat(socket); err == nil || r.Describe(spare) != before {
			t.Errorf("%v left a socket, or eth1 as: %s", test.arguments, r.Describe(spare))
		}
	}
	r.Status(running)
	output, _ := box.Run(harness.Binary, "show", "status", "--socket", socket)
	r.Contains(output, "no daemon is listening", "bridged run")
}

func TestMissingCapabilitiesAreNamed(t *testing.T) {
	r := sharedRig(t, "setpriv")
	r.Lay(topology.Mesh(1), testbed.Plan{})
	output, _ := r.Bridges[0].Box.Run("setpriv", "--bounding-set=-net_raw", "--inh-caps=-all", harness.Binary, "run", labnet.HostPort)
	r.Contains(output, "missing CAP_NET_RAW;", "setcap")
}

func (r *rig) demoCommand(arguments ...string) (cmd *exec.Cmd, scratch string) {
	scratch = try(os.MkdirTemp("", "demo")).In(r)
	r.Cleanup(func() { _ = os.RemoveAll(scratch) })
	r.OK(os.Chmod(scratch, 0o777))
	cmd = exec.CommandContext(r.Context(), harness.Binary, append([]string{"demo"}, arguments...)...)
	cmd.Env = []string{"TMPDIR=" + scratch} // and no PATH: the demo needs no other program
	return cmd, scratch
}

func (r *rig) runAsNobody(cmd *exec.Cmd) {
	if userns.Inside() {
		harness.Skip(r.T, "only root can become another user")
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
}

// leftBehind lists the files in a directory, and the processes that name it.
func (r *rig) leftBehind(scratch string) []string {
	left := try(filepath.Glob(scratch + "/*")).In(r)
	for _, file := range try(filepath.Glob("/proc/[0-9]*/cmdline")).In(r) {
		if line, _ := os.ReadFile(file); strings.Contains(string(line), scratch) {
			left = append(left, string(line))
		}
	}
	return left
}

func TestDemo(t *testing.T) {
	t.Parallel()
	for _, unprivileged := range []bool{false, true} {
		t.Run(fmt.Sprint("unprivileged ", unprivileged), func(t *testing.T) {
			r := sharedRig(t)
			cmd, scratch := r.demoCommand("--json")
			if unprivileged {
				r.runAsNobody(cmd)
			}
			var story strings.Builder
			cmd.Stderr = &story
			output, err := cmd.Output()
			if strings.Contains(story.String(), "needs root or a user namespace") {
				harness.Skip(t, "%s", &story)
			} else if err != nil {
				t.Fatalf("%v: %s", err, &story)
			}
			var result demo.Result
			r.OK(json.Unmarshal(output, &result))
			if len(result.Paths[7]) != 2 || len(result.Paths[1]) != 7 || result.CutLink == "" || result.GapMilliseconds <= 0 {
				t.Errorf("got %+v", result)
			}
			if unprivileged {
				r.Contains(story.String(), "on packet sockets", "CAP_BPF outside a user namespace")
			} else if result.KernelCache.On {
				r.Contains(story.String(), "The kernel cache is on")
			}
			if left := r.leftBehind(scratch); len(left) > 0 {
				t.Errorf("left behind: %q", left)
			}
		})
	}
}

func TestAKeptDemoServesItsMap(t *testing.T) {
	t.Parallel()
	for _, unprivileged := range []bool{false, true} {
		t.Run(fmt.Sprint("unprivileged ", unprivileged), func(t *testing.T) {
			r := sharedRig(t)
			desk := try(r.Namespace("desk")).In(r)
			cmd, _ := r.demoCommand("ring:3", "--keep")
			if unprivileged {
				r.runAsNobody(cmd)
			}
			lines := bufio.NewScanner(try(cmd.StdoutPipe()).In(r))
			var complaint strings.Builder
			cmd.Stderr = &complaint
			r.OK(desk.Do(cmd.Start))
			for lines.Scan() && !strings.Contains(lines.Text(), "http://") {
				t.Log(lines.Text())
			}
			url := strings.TrimSpace(lines.Text())
			if url == "" {
				err := cmd.Wait()
				if strings.Contains(complaint.String(), "needs root or a user namespace") {
					harness.Skip(t, "%s", &complaint)
				}
				t.Fatalf("the demo gave no address, and ended with %v: %s", err, &complaint)
			}
			r.Contains(url, "http://127.0.0.1:") // the listener's own address, so not that of every interface
			_, page := r.request(desk, http.MethodGet, url, "")
			_, view := r.request(desk, http.MethodGet, url+"map.json", "")
			r.Contains(page, `<svg id="map"`)
			r.Contains(view, `"bridges":3`)
			r.OK(cmd.Process.Signal(os.Interrupt), cmd.Wait())
			if status, _ := r.request(desk, http.MethodGet, url, ""); status != 0 {
				t.Errorf("the map outlives the demo, with status %d", status)
			}
		})
	}
}

func TestDemoCleansUpOnInterrupt(t *testing.T) {
	t.Parallel()
	for _, moment := range []string{"Starting", "Sending", "Try these"} {
		t.Run(moment, func(t *testing.T) {
			r := sharedRig(t)
			cmd, scratch := r.demoCommand("--keep")
			lines := bufio.NewScanner(try(cmd.StdoutPipe()).In(r))
			r.OK(cmd.Start())
			for lines.Scan() && !strings.HasPrefix(lines.Text(), moment) {
				continue
			}
			if len(r.leftBehind(scratch)) == 0 {
				t.Error("the demo has nothing running")
			}
			r.OK(cmd.Process.Signal(os.Interrupt))
			for lines.Scan() {
				continue
			}
			if err := cmd.Wait(); (err == nil) != (moment == "Try these") {
				t.Errorf("the demo ended with %v", err)
			}
			if left := r.leftBehind(scratch); len(left) > 0 {
				t.Errorf("left behind: %q", left)
			}
		})
	}
}
