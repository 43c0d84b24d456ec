package linkstate

import (
	"time"

	"bridged/internal/base/mono"
)

// DampingTime is both the window in which three losses make a link flapping,
// and how long it must then stay up to be advertised again.
const DampingTime = 10 * time.Second

// Damper keeps a flapping link from making every member recompute its paths.
type Damper struct {
	losses [2]mono.Time
	seen   int
	until  mono.Time
}

// Lost records that the link went down.
func (d *Damper) Lost(now mono.Time) {
	if now < d.until || d.seen >= len(d.losses) && now.Sub(d.losses[0]) < DampingTime {
		d.until = now.Add(DampingTime)
	}
	d.losses = [2]mono.Time{d.losses[1], now}
	d.seen++
}

// Until is when the link may be advertised.
func (d *Damper) Until() mono.Time { return d.until }
