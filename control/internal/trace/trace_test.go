package trace_test

import (
	"testing"
	"time"

	"bridged/control/internal/table"
	"bridged/control/internal/testrig"
	"bridged/control/internal/trace"
	"bridged/internal/api"
	"bridged/internal/forward"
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

func TestAProbeInPiecesIsAnsweredOnceAllHaveCome(t *testing.T) {
	r := testrig.New(t, "")
	part := trace.New(r.Facts, &r.Wires.View, &r.Island.View, &r.Lower().Stations.View)
	in := r.Child("b", b).Port.ID()
	whole := new(wire.TraceProbe{Serial: 9}).Encode(200)
	piece := func(offset uint32) []wire.Signal {
		header := wire.Header{Ingress: b, Egress: testrig.ID, Flags: wire.FlagPiece, Piece: wire.Piece{ID: 1, Offset: offset, Total: 200}}
		answers, _ := part.AnswerProbe(&forward.Event{Port: in, Out: forward.NoPort, Header: header, Bytes: whole[offset:][:100]})
		return answers
	}
	if answers := piece(0); len(answers) > 0 {
		t.Errorf("half a probe has the answer %+v", answers)
	}
	answers := piece(100)
	if len(answers) != 1 || answers[0].To != b {
		t.Fatalf("the answers are %+v", answers)
	}
	if reply, err := wire.ParseTraceReply(answers[0].Body); err != nil || reply != (wire.TraceReply{Serial: 9, Way: wire.NoWay, In: "b"}) {
		t.Errorf("the reply is %+v, %v", reply, err)
	}
}
