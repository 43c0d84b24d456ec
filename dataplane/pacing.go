package dataplane

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/base/scramble"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// allowance is a rate, and how many events may come at once.
type allowance struct {
	interval time.Duration
	burst    time.Duration
}

func perSecond(rate, atOnce time.Duration) allowance {
	return allowance{interval: time.Second / rate, burst: time.Second / rate * (atOnce - 1)}
}

func (a allowance) admits(meter *forward.Meter, now mono.Time) bool {
	return meter.Admit(&forward.Arrival{Now: now}, a.interval, a.burst)
}

// What a host may have the control plane do.
var (
	// A guest's BPDUs and hellos are never obeyed.
	guestControl = perSecond(10, 32)
	hostControl  = perSecond(250, 128)
	guestProbes  = perSecond(1000, 256)
	// A loop probe that is no member's is flooded, apart from the workers and their shedding.
	probeCopyPace = perSecond(100_000, 25_000)

	moves    = perSecond(2000, 256)
	symptoms = perSecond(200, 256)
	// Each announcement costs a search of all VLANs.
	announcements = perSecond(100, 256)
)

// noticeMeters pace the notices of one origin's frames.
type noticeMeters struct{ moves, announcements, symptoms forward.Meter }

// controlMeters pace the control frames of one port.
type controlMeters struct {
	// bySender keeps a host that babbles from hiding the BPDUs of a switch on the same port.
	bySender [8]forward.Meter
	probes   forward.Meter
}

// admits takes a BPDU or a link message. A neighbour's are not limited.
func (m *controlMeters) admits(entry *forward.Port, frame []byte, now mono.Time) bool {
	switch {
	case entry.Core || entry.Neighbor != 0:
		return true
	case entry.Guest:
		return guestControl.admits(&m.bySender[0], now)
	default:
		sender := scramble.Mix(uint64(ether.Source(frame))) % uint64(len(m.bySender))
		return hostControl.admits(&m.bySender[sender], now)
	}
}

// admitsProbe takes a frame that looks like a loop probe.
func (m *controlMeters) admitsProbe(t *forward.Table, id forward.PortID, now mono.Time) bool {
	pace := probeCopyPace
	pace.interval *= time.Duration(1 + len(t.BarePorts) + len(t.TreePorts))
	if t.Port(id).Guest && pace.interval < guestProbes.interval {
		pace = guestProbes
	}
	return pace.admits(&m.probes, now)
}
