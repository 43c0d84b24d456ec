package netns

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

func TestTraceNamesThePathThatFramesTake(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(5), harness.Settings("[forwarding]\ntree_hops = \"linear\""))
	r.EveryoneReaches(r.Hosts())
	from, to, observer := r.Bridge("b3"), r.Bridge("b4"), try(r.Observe()).In(r)
	for pcp, way := range map[ether.PCP]string{7: "balanced", 1: "tree"} {
		want := labnet.Names(try(observer.Path(from, to, pcp)).In(r))
		for _, target := range []string{to.Name, to.Host.Address.String()} {
			var trace api.Trace
			r.OK(json.Unmarshal([]byte(try(from.Daemon.Command("trace", target, "--json", fmt.Sprint("--pcp=", pcp))).In(r)), &trace))
			var names []string
			for _, hop := range trace.Hops {
				names = append(names, hop.Bridge)
			}
			last := trace.Hops[len(trace.Hops)-1]
			if !trace.Reached || !slices.Equal(names, want) || trace.Hops[0].Way != way || last.RoundTripMilliseconds <= 0 || target != to.Name && last.Out != labnet.HostPort {
				t.Errorf("PCP %d to %s: want %v by %s, have %+v", pcp, target, want, way, trace)
			}
		}
	}
	for _, target := range []string{"nowhere", "02:00:5e:00:53:99"} {
		if output, err := from.Daemon.Command("trace", target); err == nil || !strings.Contains(output, target) {
			t.Errorf("a trace to %s says: %s", target, output)
		}
	}
}

func (r *rig) capture(d *lab.Daemon, arguments ...string) *lab.Process {
	r.Helper()
	p := try(d.Box.Start(nil, harness.Binary, append([]string{"capture", "--socket", d.Socket}, arguments...)...)).In(r)
	until(r, "a capture", func() (string, bool) { return p.Output(), strings.Contains(p.Output(), "Capturing") })
	return p
}

func TestCapturePrintsBothDirectionsAndEndsCleanly(t *testing.T) {
	r := sharedRig(t)
	first, last := r.Line(2, testbed.Plan{})
	r.OK(first.Greet(last))
	capture := r.capture(r.Bridges[0].Daemon, "eth1")
	r.Reach(first, last)
	r.Reach(last, first)
	for _, want := range []string{"hello from b1 eth1", "hello from b2 eth1", "data b1 > b2, balanced, PCP 0 | " + first.Address.String(), "data b2 > b1"} {
		until(r, want, func() (string, bool) { return capture.Output(), strings.Contains(capture.Output(), want) })
	}
	r.OK(capture.Stop())
	r.Contains(capture.Output(), "captured, 0 missed")
	output, _ := r.Bridges[0].Daemon.Command("capture", "eth9")
	r.Contains(output, "eth9")
}

// dissect counts the frames of a file that match a display filter.
func (r *rig) dissect(file, filter string) int {
	r.Helper()
	output := try(r.Bridges[0].Box.Run("tshark", "-n", "-X", "lua_script:"+deploy+"wireshark/bridged.lua", "-r", file, "-Y", filter, "-T", "fields", "-e", "frame.protocols")).In(r)
	return strings.Count(output, "eth:")
}

func TestTsharkReadsCapturesWithTheDissector(t *testing.T) {
	r := slowRig(t, "tshark")
	first, last := r.Line(2, testbed.Plan{})
	r.OK(first.Greet(last))
	d, wrapped, inner := r.Bridges[0].Daemon, r.Dir+"/wrapped.pcapng", r.Dir+"/inner.pcapng"
	// A second tag keeps the frames wrapped.
	defer r.Stream(first, last, first.Probe(last.Address, labhost.Tag(5, 0), labhost.Tag(0, 7))).Stop()
	r.OK(r.capture(d, "eth1", "-c", "1000", "-w", wrapped).Wait(), r.capture(d, "eth1", "-c", "20", "--inner", "-w", inner).Wait())
	status := r.Status(d)
	for filter, wanted := range map[string]bool{
		fmt.Sprintf("bridged.kind == 1 && bridged.way == 3 && bridged.pcp == 5 && bridged.path && bridged.ingress == %v && eth.dst == %v", status.ID, last.Address):     true,
		fmt.Sprintf(`bridged.sender.name == "b2" && bridged.sender.port == "eth1" && bridged.place.root == %v && bridged.stream.clock && bridged.tree.hops`, status.ID): true,
		"_ws.malformed || _ws.lua.error": false,
	} {
		if found := r.dissect(wrapped, filter); found > 0 != wanted {
			t.Errorf("%d frames match %s", found, filter)
		}
	}
	if found := r.dissect(inner, "!bridged && eth.dst == "+last.Address.String()); found == 0 {
		t.Error("--inner saved none of the hosts' frames")
	}
}
