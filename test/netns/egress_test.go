package netns

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// addFilter adds a classic BPF program whose result is the verdict.
func (r *rig) addFilter(box *lab.Namespace, where, program string) {
	r.Helper()
	try(box.Run("tc", append(strings.Fields("filter add "+where+" bpf da bytecode"), program)...)).In(r)
}

func TestOneFlowLeavesByOneQueue(t *testing.T) {
	if runtime.NumCPU() < 2 {
		harness.Skip(t, "a worker needs two CPUs to move between")
	}
	bench := newRig(t, "ip").NewQueueBench()
	if used := bench.QueuesUsed(1); used != 1 {
		t.Errorf("one flow took %d queues", used)
	}
	if used := bench.QueuesUsed(60); used != 4 {
		t.Errorf("sixty flows took %d queues", used)
	}
}

func TestAnAdminsEgressFilterWorksAndDelaysNothing(t *testing.T) {
	t.Parallel()
	const unwanted, count = 0x88b7, 200
	dropUnwanted := fmt.Sprintf("4,40 0 0 12,21 0 1 %d,6 0 0 2,6 0 0 4294967295", unwanted)
	for name, test := range map[string]struct {
		qdisc     string
		hasFilter bool
	}{
		"without a qdisc":                  {"", true},
		"before a qdisc":                   {"pfifo", true},
		"a qdisc that refuses long frames": {"tbf rate 1gbit burst 1000 limit 100000", false},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t, "tc")
			a, b := r.Line(1, testbed.Plan{})
			bridge := r.Bridges[0]
			r.OK(a.Greet(b))
			if test.qdisc != "" {
				r.OK(netconf.TC(bridge.Box, "qdisc add dev second root handle 1: "+test.qdisc))
			}
			if test.hasFilter {
				r.addFilter(bridge.Box, "dev second egress", dropUnwanted)
			}
			frame := append(ether.AppendHeader(nil, b.Address, stranger, unwanted), make([]byte, 1400)...)
			until(r, "the filter in force", func() (map[string]uint64, bool) {
				r.OK(a.Send(frame))
				r.Reach(a, b)
				drops := r.Port(bridge.Daemon, "second").Drops
				return drops, drops["filtered"] > 0
			})

			before := r.Port(bridge.Daemon, "second").Drops["filtered"]
			leaked, probe := r.Record(b.Interface, harness.From(stranger)), a.Probe(b.Address)
			for i := range uint32(count) {
				r.OK(a.Send(frame), a.Send(probe.Frame(i)))
			}
			// Frames that waited behind refused ones would go stale.
			until(r, "all other frames", func() (int, bool) { return len(b.Arrivals(probe.Series)), len(b.Arrivals(probe.Series)) == count })
			drops := r.Port(bridge.Daemon, "second").Drops
			if len(leaked.All()) > 0 || drops["filtered"]-before != count || drops["send_error"]+drops["queue_stale"] > 0 {
				t.Errorf("%d frames passed the filter; drops: %v", len(leaked.All()), drops)
			}
		})
	}
}
