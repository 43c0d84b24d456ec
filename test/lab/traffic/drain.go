package traffic

import (
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
)

// Drain waits for a probe from a new station, which no cache has, and so follows all earlier frames through the daemons.
func Drain(from, to *labhost.Host) error {
	probe := from.Probe(to.Address)
	probe.From = 0x0600_0000_0000 + ether.Addr(probe.Series)
	_, err := from.Reach(to, probe)
	return err
}
