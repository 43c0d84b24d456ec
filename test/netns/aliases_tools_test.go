package netns

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"bridged/internal/admin/capture"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

func TestTheToolsMakeSenseOfAliasedFrames(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{})
	r.OK(a.Greet(b))
	defer r.Stream(a, b, a.Probe(b.Address, labhost.Tag(5, 0))).Stop()
	r.WaitAliased(r.Bridges[0])
	stations := fmt.Sprintf("%v > %v, tag 0", a.Address, b.Address)
	for i, direction := range []string{"out", "in"} {
		d := r.Bridges[i].Daemon
		r.Contains(try(d.Command("capture", "eth1", "-c", "300")).In(r), direction+" 60 aliased data b1 > b2, balanced, PCP 5 | "+stations, "aliases: 1 asked about", "aliases: 1 counted")
		inner := try(d.Command("capture", "eth1", "-c", "20", "--inner")).In(r)
		if r.Contains(inner, direction+" 64 "+stations); strings.Contains(inner, "alias") {
			t.Errorf("--inner shows:\n%s", inner)
		}
	}
	d := r.Bridges[0].Daemon
	r.Contains(try(d.Command("trace", b.Address.String(), "--pcp", "5")).In(r), "b1 - eth1 balanced", "b2 eth1 host")
	r.Contains(try(d.Command("show", "ports")).In(r), "received and sent: eth1: 0 and ")
	for i, direction := range []string{"sent", "received"} {
		_, page := r.fetch(r.Bridges[i].Box, "/metrics")
		for _, name := range []string{"aliased_frames_total", "wrapped_frames_total", "aliases"} {
			series := fmt.Sprintf("bridged_port_%s{direction=%q,port=\"eth1\"} ", name, direction)
			if !strings.Contains(page, series) || strings.Contains(page, series+"0\n") {
				t.Errorf("%s is missing or zero", series)
			}
		}
	}
}

func TestTsharkReadsAliasedFrames(t *testing.T) {
	r := slowRig(t, "tshark")
	a, b := r.Line(2, testbed.Plan{})
	r.OK(a.Greet(b))
	d, ours, foreign := r.Bridges[0].Daemon, r.Dir+"/ours.pcapng", r.Dir+"/foreign.pcapng"
	frame := tagged(segment(a, b, 1234, 0, 100), labhost.Tag(5, 0))
	// Another program's capture has no comments, but here it has the offer.
	onWire := r.Record(r.Links[0].Ends[1], func([]byte) bool { return true })
	r.Talk(a, frame, r.Bridges[0])
	capturing := r.capture(d, "eth1", "-c", "50", "-w", ours)
	until(r, "the capture's end", func() (bool, bool) {
		r.OK(a.Send(frame))
		return capturing.Ended(), capturing.Ended()
	})
	var file bytes.Buffer
	writer := try(capture.NewWriter(&file, "eth1")).In(r)
	for _, seen := range onWire.All() {
		r.OK(writer.Write(netdev.Captured{At: time.Now(), Bytes: seen}, len(seen)))
	}
	r.OK(os.WriteFile(foreign, file.Bytes(), 0o600))
	meaning := fmt.Sprintf("bridged.way == 3 && bridged.pcp == 5 && bridged.ingress == %v && bridged.alias.to == %v && bridged.alias.tag == 0xa000", r.Bridges[0].ID, b.Address)
	for _, name := range []string{ours, foreign} {
		if r.dissect(name, "bridged_alias && ip.len == 86 && "+meaning) == 0 || r.dissect(name, "_ws.lua.error || bridged && _ws.malformed") > 0 {
			t.Errorf("%s is misread", name)
		}
	}
	if r.dissect(foreign, fmt.Sprintf("bridged.kind == %d && %s", wire.KindAliases, meaning)) != 1 {
		t.Error("the offer is misread")
	}
}

func TestAMirrorShowsAliasedFramesAsTheyAreOnTheWire(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Settings: map[string]string{"b2": harness.PortSettings("probe", `mirror = ["eth*"]`)}}
	r.Lay(topology.Mesh(3), plan)
	watcher := r.AddHost(r.Bridges[1], "probe")
	r.OK(r.Start(plan), r.Settle())
	a, b := r.Bridges[0].Host, r.Bridges[2].Host
	r.OK(a.Greet(b))
	r.Talk(a, tagged(segment(a, b, 1, 0, 500), labhost.Tag(5, 0)), r.senders()...)
	sent := segment(a, b, 1, 1, 500)
	copies := r.Record(watcher.Interface, func(frame []byte) bool { return bytes.Equal(frame[ether.TypeOffset:], sent[ether.TypeOffset:]) })
	r.OK(a.Send(tagged(sent, labhost.Tag(5, 0))))
	for i, frame := range r.WaitFrames(copies, 2) {
		if !labnet.IsAliased(frame, r.Links[i].Ends[0]) {
			t.Errorf("the copy of %v is %.20x", r.Links[i], frame)
		}
	}
}
