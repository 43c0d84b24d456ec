package service

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"bridged/control"
	"bridged/internal/admin/locate"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	probeTries   = 3
	probeTimeout = 300 * time.Millisecond
	maxTraceHops = 255
)

func (do Control) trace(request api.TraceRequest) (trace api.Trace, err error) {
	if request.PCP >= ether.Priorities || request.VLAN > ether.MaxVLAN {
		return trace, errors.New("--pcp is from 0 to 7, and --vlan from 1 to 4094")
	}
	if request.Size < 0 || request.Size > wire.MaxMTU {
		return trace, fmt.Errorf("--size is at most %d", wire.MaxMTU)
	}
	trace.Course = api.Course{From: request.From, VLAN: request.VLAN, PCP: request.PCP, Set: request.Set, Size: request.Size}
	trace.Remarks = []string{}
	if err := do.aim(&trace, request.Target); err != nil {
		return trace, err
	}
	remarks, err := ask(do, func(b *control.Bridge) ([]string, error) { return b.PlanTrace(&trace.Course) })
	if err != nil {
		return trace, err
	}
	trace.Remarks = append(trace.Remarks, remarks...)
	err = walk(&trace, do.probe)
	return trace, err
}

// aim finds the last bridge, and the station and its VLAN.
func (do Control) aim(trace *api.Trace, name string) (err error) {
	trace.Egress, err = ask(do, func(b *control.Bridge) (ether.Addr, error) { return b.Report.Island.Find(name) })
	if err != nil || trace.Egress != 0 {
		return err
	}
	target, err := locate.ParseTarget(name)
	if err != nil {
		return fmt.Errorf("%w, and no bridge has that name; see bridged show routes", err)
	}
	found, err := locate.Find(do.inquire, target, trace.VLAN)
	if err != nil {
		return err
	}
	if len(found.Hosts) == 0 {
		return errors.New(strings.Join(append([]string{locate.NotFound(name, trace.VLAN)}, found.Remarks...), "; "))
	}
	host := found.Hosts[0]
	if host.State == api.HostQuiet {
		return fmt.Errorf("%s was last heard on %s of %s, %s ago, and frames to it are flooded until it sends one", name, host.Port, host.Bridge, api.Span(host.AgeSeconds))
	}
	trace.Egress = host.BridgeID
	trace.Station = host.Address
	trace.VLAN = host.VLAN
	trace.Remarks = found.Remarks
	if len(found.Hosts) > 1 {
		trace.Remarks = append(trace.Remarks, fmt.Sprintf("bridged find %s lists further places; --vlan chooses among VLANs", name))
	}
	return nil
}

// prober returns the hop at which a probe ends, or nil if it is not answered.
type prober func(course api.Course, hops int) (*api.TraceHop, error)

// walk sends one probe after another, each ending one hop further on.
func walk(trace *api.Trace, probe prober) error {
	for hops := range maxTraceHops {
		hop, err := probe(trace.Course, hops)
		if err != nil {
			return err
		}
		if hop == nil {
			trace.Hops[hops-1].Stop, err = explainSilence(trace.Course, hops, probe)
			return err
		}
		checkSize(trace, hop)
		trace.Hops = append(trace.Hops, *hop)
		if hop.Way == "" {
			trace.Reached = hop.Stop == ""
			break
		}
	}
	return nil
}

func checkSize(trace *api.Trace, hop *api.TraceHop) {
	switch {
	case hop.Out == "" || trace.Size <= hop.MTU:
	case hop.Way == "":
		hop.Stop = fmt.Sprintf("%d bytes are too big for %s, whose MTU is %d", trace.Size, hop.Out, hop.MTU)
	default:
		trace.Remarks = append(trace.Remarks, fmt.Sprintf("such frames leave %s on %s in pieces, which is slower", hop.Bridge, hop.Out))
	}
}

func explainSilence(course api.Course, hops int, probe prober) (string, error) {
	const silence = "no answer from the next bridge"
	size := course.Size
	if size == 0 {
		return silence, nil
	}
	course.Size = 0
	if hop, err := probe(course, hops); hop == nil {
		return silence, err
	}
	return fmt.Sprintf("%d bytes are lost on the way to the next bridge, although small frames arrive", size), nil
}

// probe is the prober that sends frames.
func (do Control) probe(course api.Course, hops int) (hop *api.TraceHop, err error) {
	for try := 0; err == nil && hop == nil && try < probeTries; try++ {
		var serial uint32
		serial, err = ask(do, func(b *control.Bridge) (uint32, error) { return b.Trace(course, hops) })
		for start := time.Now(); err == nil && hop == nil && time.Since(start) < probeTimeout; {
			time.Sleep(time.Millisecond)
			err = do(func(b *control.Bridge) { hop = b.Traces.Answer(serial) })
		}
	}
	return hop, err
}
