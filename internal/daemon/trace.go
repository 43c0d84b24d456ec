package daemon

import (
	"errors"
	"time"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

const (
	probeTries   = 3
	probeTimeout = 300 * time.Millisecond
	maxTraceHops = 255
)

// trace sends one probe after another, each ending one hop further on.
func (d *Daemon) trace(request api.TraceRequest) (trace api.Trace, err error) {
	if request.PCP >= ether.Priorities || request.VLAN > ether.MaxVLAN {
		return trace, errors.New("--pcp is from 0 to 7, and --vlan from 1 to 4094")
	}
	for hops := range maxTraceHops {
		var hop *api.TraceHop
		for try := 0; hop == nil && try < probeTries; try++ {
			if hop, err = d.probe(request, hops); err != nil {
				return trace, err
			}
		}
		if hop == nil {
			trace.Hops[hops-1].Stop = "no answer from the next bridge"
			break
		}
		if trace.Hops = append(trace.Hops, *hop); hop.Way == "" {
			trace.Reached = hop.Stop == ""
			break
		}
	}
	return trace, nil
}

func (d *Daemon) probe(request api.TraceRequest, hops int) (hop *api.TraceHop, err error) {
	serial, err := ask(d, func(b *control.Bridge, hops int) (uint32, error) { return b.Trace(request, hops) })(hops)
	for start := time.Now(); err == nil && hop == nil && time.Since(start) < probeTimeout; {
		time.Sleep(time.Millisecond)
		err = d.loop.Do(func(b *control.Bridge) { hop = b.TraceAnswer(serial) })
	}
	return hop, err
}
