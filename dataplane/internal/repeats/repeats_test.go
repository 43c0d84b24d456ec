package repeats

import (
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const start = mono.Time(time.Hour)

func datagram(size int) []byte {
	length := size - ether.HeaderLen
	frame := append(ether.AppendHeader(nil, 0x0100_5e00_0009, 2, ether.TypeIPv4), 0x45, 0, byte(length>>8), byte(length), 0, 0, 0, 0, 1, 17)
	return append(frame, make([]byte, size-len(frame))...)
}

func numbered(port uint16, serial uint32) *wire.Header {
	h := &wire.Header{Ingress: 2, SourcePort: port}
	h.SetSerial(serial)
	return h
}

func TestACopyIsRefusedAndAHostsRepetitionIsNot(t *testing.T) {
	small, large := datagram(50), datagram(1514)
	summed := slices.Clone(small)
	summed[40] = 0xab
	changed := slices.Clone(small)
	changed[49] = 1
	piece := numbered(1, 0)
	piece.Flags, piece.Piece = wire.FlagPiece, wire.Piece{ID: 9, Total: 1514}
	for name, c := range map[string]struct {
		first, second []byte
		serial        uint32
		header        *wire.Header
		link          forward.PortID
		after         time.Duration
		isRefused     bool
	}{
		"a copy":                     {small, small, 0, numbered(1, 0), 2, time.Second / 2, true},
		"by the same link":           {small, small, 0, numbered(1, 0), 1, 0, false},
		"sent again":                 {small, small, 0, numbered(1, 0), 2, time.Second, false},
		"a late numbered copy":       {small, small, 7, numbered(1, 7), 2, 3 * time.Second, true},
		"numbered, by the same link": {small, small, 7, numbered(1, 7), 1, 0, true},
		"the next number":            {small, small, 7, numbered(1, 8), 2, 0, false},
		"from another port":          {small, small, 0, numbered(2, 0), 2, 0, false},
		"other content":              {small, changed, 0, numbered(1, 0), 2, 0, false},
		"padded by a NIC":            {small, append(slices.Clone(small), make([]byte, 10)...), 0, numbered(1, 0), 2, 0, true},
		"summed by a NIC":            {small, summed, 0, numbered(1, 0), 2, 0, true},
		"cut for the other link":     {large, large[:950], 0, piece, 2, 0, true},
	} {
		m := new(Memory)
		if !m.Admit(numbered(1, c.serial), c.first, 1, start) || m.Admit(c.header, c.second, c.link, start.Add(c.after)) == c.isRefused {
			t.Errorf("%s: want refused to be %v", name, c.isRefused)
		}
		if c.serial == 0 && !m.Admit(c.header, c.second, c.link, start.Add(c.after)) {
			t.Errorf("%s: the host's next equal frame is refused too", name)
		}
	}
}

func TestALoudOriginPushesOutNoOthersFloods(t *testing.T) {
	m, frame := new(Memory), datagram(60)
	const quiet = 50
	for serial := range uint32(quiet) {
		m.Admit(numbered(1, serial+1), frame, 1, start)
	}
	for serial := range uint32(10 * buckets * ways) {
		m.Admit(numbered(2, serial+1), frame, 1, start+1)
	}
	for serial := range uint32(quiet) {
		if m.Admit(numbered(1, serial+1), frame, 2, start+2) {
			t.Fatalf("flood %d was forgotten", serial)
		}
	}
}
