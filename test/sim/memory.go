package sim

import (
	"bridged/internal/base/mono"
	"bridged/internal/host/netdev"
)

// memory stands for a daemon's state file.
type memory struct {
	at    mono.Time
	ports map[*end]portMemory
}

type portMemory struct {
	netdev.SavedPort
	carrierChanges uint32
}

// remember is called as a daemon ends. A frozen one's file is as old as can be.
func (b *node) remember(now mono.Time) {
	b.memory = memory{at: now, ports: map[*end]portMemory{}}
	for _, e := range b.ends[1:] {
		known := portMemory{SavedPort: b.bridge.Past(e.port), carrierChanges: e.device.CarrierChanges}
		if b.frozen {
			known.RootBPDU = nil
		}
		if !e.unnoticed {
			b.memory.ports[e] = known
		}
	}
}

func (b *node) recall(e *end, now mono.Time) {
	known := b.memory.ports[e]
	if now.Sub(b.memory.at) > netdev.RootBPDUMaxAge {
		known.RootBPDU = nil
	}
	if known.carrierChanges == e.device.CarrierChanges {
		b.bridge.Recall(e.port, known.SavedPort)
	}
}
