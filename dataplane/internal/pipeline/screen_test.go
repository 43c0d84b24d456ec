package pipeline

import (
	"slices"
	"testing"
	"time"

	"bridged/dataplane/internal/overload"
	"bridged/dataplane/internal/socket"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func hostFrame(to, from ether.Addr, size int) []byte {
	return append(ether.AppendHeader(nil, to, from, 0x9000), make([]byte, size-ether.HeaderLen)...)
}

func TestAGuestBehindTheLocalPortCostsTheBoxNoFlood(t *testing.T) {
	const box, guest ether.Addr = 0x0200_0000_0b00, 0x0200_0000_0c00
	for name, bridge := range map[string]int{"its own bridge": 0, "a later one": 2} {
		line := wholeChain(1500, 1500)
		first, behind := line[0], line[bridge]
		first.table.Ports[0].BoxAddress = box
		onward := behind.nics[1].deliver
		behind.fallBehind(overload.Overloaded)
		behind.nics[1].deliver = onward
		var last ether.Addr
		line[2].nics[1].deliver = func(record []byte) { last = ether.Source(record[socket.VnetLen:]) }
		for range 10_000 {
			first.receive(hostFrame(ether.Broadcast, guest, 60), wire.Offload{})
		}
		origin, station := behind.batch.Port.Screen.Loudest()
		if origin.Bridge() != first.table.Self || origin.Port() != 0 || station != guest {
			t.Errorf("%s names %v at port %d of %v", name, station, origin.Port(), origin.Bridge())
		}
		if first.receive(hostFrame(ether.Broadcast, box, 60), wire.Offload{}); last != box {
			t.Errorf("%s has shed the box's flood", name)
		}
	}
}

// wrapped is a frame from the neighbour on port 0 of a chain's bridge.
func wrapped(h wire.Header, payload []byte) []byte {
	h.HopLimit = 9
	frame := make([]byte, wire.MaxOverhead)
	return append(frame[:h.Put(frame, 0, len(payload))], payload...)
}

// pieces cuts a frame into some of 1,000 bytes.
func pieces(h wire.Header, id uint32, frame []byte) (all [][]byte) {
	h.Flags |= wire.FlagPiece
	h.Piece = wire.Piece{ID: id, Total: uint32(len(frame))}
	for piece := range slices.Chunk(frame, 1000) {
		all = append(all, wrapped(h, piece))
		h.Piece.Offset += uint32(len(piece))
	}
	return all
}

func TestPiecesCountTowardsTheirSourcesShareOfARing(t *testing.T) {
	const station ether.Addr = 0x0200_0000_0c00
	_, last := chain(1500, 1500)
	last.shared.Stations.Place(fdb.MakeKey(0, uint64(station)), fdb.Local(1), 0)
	sent := last.fallBehind(overload.Overflowing)
	bulk := wire.Header{Kind: wire.KindData, Way: wire.WayTree, Ingress: 2, Egress: last.table.Self, SourcePort: 1}
	sparse := bulk
	sparse.SourcePort = 2
	var lost int
	for id := range uint32(10_000) {
		for _, piece := range pieces(bulk, id, hostFrame(station, 0x10, 5000)) {
			last.receive(piece, wire.Offload{})
		}
		before := *sent
		last.receive(wrapped(sparse, hostFrame(station, 0x20, 60)), wire.Offload{})
		lost += 1 + before - *sent
	}
	if shed := last.dropped(forward.RingFull); lost > 0 || shed == 0 {
		t.Errorf("%d frames were shed, and %d of them were the sparse source's", shed, lost)
	}
}

func TestAllPiecesOfRefusedFloodsAreCountedAlikeWhenTheyMingle(t *testing.T) {
	_, last := chain(1500, 1500)
	sent := last.fallBehind(overload.Calm)
	flood := wire.Header{Kind: wire.KindData, Way: wire.WayFlood, Ingress: 2}
	var frames [2][][]byte
	for i := range frames {
		flood.SetSerial(uint32(1 + i))
		frames[i] = pieces(flood, uint32(i), hostFrame(ether.Broadcast, 0x10, 3000))
	}
	for range 2 {
		for i := range 3 {
			last.receive(frames[0][i], wire.Offload{})
			last.receive(frames[1][i], wire.Offload{})
		}
	}
	if duplicates, lost := last.dropped(forward.Duplicate), last.dropped(forward.PieceLost); *sent != 2 || duplicates != 6 || lost > 0 {
		t.Errorf("%d floods were sent; %d pieces count as duplicates, and %d as lost", *sent, duplicates, lost)
	}

	// A copy that is accepted is whole, although an earlier one was refused.
	last.batch.Now = last.batch.Now.Add(time.Minute)
	for _, piece := range frames[1] {
		last.receive(piece, wire.Offload{})
	}
	if *sent != 3 {
		t.Error("the accepted copy was lost")
	}
}
