package forward

import (
	"sync/atomic"

	"bridged/fdb"
	"bridged/internal/frame/ether"
)

const (
	departureBits = 12
	// stampMask is the part of a slot that holds the time, in seconds. The rest is of the station's hash.
	stampMask = 1<<24 - 1
)

// Departures remembers whose frames have just left by a port that reflects. The stations
// cannot tell that alone, since a flush may fall between a frame and its echo.
// It forgets by collision, and is safe for concurrent use.
type Departures struct {
	slots [1 << departureBits]atomic.Uint64
}

func (d *Departures) slot(source fdb.Key) (slot *atomic.Uint64, mark uint64) {
	hash := uint64(source) * 0x9e3779b97f4a7c15
	return &d.slots[hash>>(64-departureBits)], hash &^ stampMask
}

func (d *Departures) note(source fdb.Key, seconds uint32) {
	slot, mark := d.slot(source)
	if entry := mark | uint64(seconds)&stampMask; slot.Load() != entry {
		slot.Store(entry)
	}
}

// has holds for this second and the last.
func (d *Departures) has(source fdb.Key, seconds uint32) bool {
	slot, mark := d.slot(source)
	entry := slot.Load()
	// A worker with a newer table may be a second ahead.
	age := (uint64(seconds) + 1 - entry) & stampMask
	return entry&^stampMask == mark && age <= 2
}

// noteDeparture takes its time from the lease, which is renewed twice a second.
func (t *Table) noteDeparture(port *Port, v *Verdict) {
	port.Departures.note(stationKey(v.Class, ether.Source(v.Frame)), t.Expires.Seconds())
}

// isEcho reports whether a frame on a port that reflects is one that has just left by it.
// The stations also know of the frames that have left by the cache.
func (t *Table) isEcho(stations *fdb.Table, in *Arrival, port *Port, source fdb.Key) bool {
	if port.Departures != nil && port.Departures.has(source, t.Expires.Seconds()) {
		return true
	}
	station, known := stations.Station(source)
	isElsewhere := station.Location.IsRemote() || PortID(station.Location.Port()) != in.Port
	return known && isElsewhere && station.Seen+1 >= in.Now.Seconds()
}
