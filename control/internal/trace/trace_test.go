package trace_test

import (
	"testing"
	"time"

	"bridged/control/internal/table"
	"bridged/control/internal/testrig"
	"bridged/control/internal/trace"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const b ether.Addr = 0x0200_0000_0060

func TestATraceIsAnsweredHereAndByTheNextBridge(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	part := trace.New(r.Facts, &r.Wires.View, &r.Island.View, &l.Stations.View)
	r.Child("b", b)
	l.Route()
	inForce := table.Build(new(l.Sources()))
	course := api.Course{Egress: b}

	serial, probes, err := part.Start(course, 0, inForce)
	if err != nil || len(probes) > 0 {
		t.Fatal(probes, err)
	}
	if hop := part.Answer(serial); hop == nil || hop.Bridge != "self" || hop.Out != "b" {
		t.Errorf("the first hop is %+v", hop)
	}

	serial, probes, _ = part.Start(course, 1, inForce)
	if len(probes) != 1 || part.Answer(serial) != nil {
		t.Fatalf("the probes are %+v", probes)
	}
	r.Wait(3 * time.Millisecond)
	reply := wire.TraceReply{Serial: serial, In: "up"}
	part.HearReply(&wire.Signal{From: b, Body: reply.Encode()})
	if hop := part.Answer(serial); hop == nil || hop.Bridge != "b" || hop.RoundTripMilliseconds != 3 {
		t.Errorf("the second hop is %+v", hop)
	}
}
