package harness

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"bridged/internal/demo/labnet"
	"bridged/internal/frame/wire"
)

// BPDUTrace keeps the BPDUs on some links, to explain a pause.
type BPDUTrace struct {
	mu    sync.Mutex
	heard []tracedBPDU
}

type tracedBPDU struct {
	at       time.Time
	from, to string
	wire.BPDU
}

// TraceBPDUs listens at both ends of the links.
func (r *Rig) TraceBPDUs(links []*labnet.Link) *BPDUTrace {
	r.Helper()
	trace := &BPDUTrace{}
	for _, link := range links {
		for side, end := range link.Ends {
			Try(end.Open(func(frame []byte) {
				if bpdu, err := wire.ParseBPDU(frame); err == nil {
					trace.mu.Lock()
					defer trace.mu.Unlock()
					trace.heard = append(trace.heard, tracedBPDU{time.Now(), link.Bridges[1-side].Name, link.Bridges[side].Name, bpdu})
				}
			})).In(r)
		}
	}
	return trace
}

// Around lists the BPDUs from two seconds before an event on.
func (t *BPDUTrace) Around(event time.Time) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var text strings.Builder
	for _, b := range t.heard {
		if since := b.at.Sub(event); since > -2*time.Second {
			fmt.Fprintf(&text, "%+.4f %s > %s %s, root %v, cost %d\n", since.Seconds(), b.from, b.to, describeFlags(b.Flags), b.Root, b.Cost)
		}
	}
	return text.String()
}

func describeFlags(flags wire.BPDUFlags) string {
	words := []string{[]string{"classic", "alternate", "root", "designated"}[flags>>2&3]}
	for bit, name := range []string{0: "change", 1: "proposal", 4: "learning", 5: "forwarding", 6: "agreement"} {
		if name != "" && flags>>bit&1 != 0 {
			words = append(words, name)
		}
	}
	return strings.Join(words, " ")
}
