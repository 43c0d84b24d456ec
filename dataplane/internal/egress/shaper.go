package egress

import (
	"time"

	"bridged/dataplane/internal/socket"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// shaperBurst is how much unused time a port may catch up on. Timers fire late by less than that.
const shaperBurst = 5 * time.Millisecond

// shaper keeps a port to a rate. The zero value lets everything through.
type shaper struct {
	rate bitrate.Rate
	// freeAt is when a link of that rate would have sent everything so far.
	freeAt mono.Time
	// A more urgent frame need not wait out the last one, which may be 64 KiB.
	lastBand netdev.Band
	lastTook time.Duration
}

// readyAt is when a frame of a band may be sent.
func (s *shaper) readyAt(band netdev.Band) mono.Time {
	switch {
	case s.rate == 0 || band == netdev.ControlBand:
		return 0
	case band < s.lastBand:
		return s.freeAt.Add(-s.lastTook)
	default:
		return s.freeAt
	}
}

// charge accounts for a record, with the headers that segmenting will add.
func (s *shaper) charge(record []byte, band netdev.Band, now mono.Time) {
	if s.rate == 0 {
		return
	}
	size := len(record) - socket.VnetLen
	if o := socket.ReadVnet(record); o.Segmentation != wire.SegmentNone && o.SegmentSize > 0 {
		size += size / int(o.SegmentSize) * (int(o.ChecksumStart) + inet.TCPLen)
	}
	took := s.rate.Time(size)
	if now >= s.freeAt {
		s.lastBand = band
		s.lastTook = took
	}
	s.freeAt = max(s.freeAt, now.Add(-shaperBurst)).Add(took)
}
