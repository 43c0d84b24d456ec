package wire

import (
	"encoding/binary"

	"bridged/internal/frame/ether"
)

// Sizes of a wrapped frame.
const (
	baseLen    = 32
	offloadLen = 8
	pieceLen   = 12
	pathLen    = 4
	sharedLen  = 6
	// MaxOverhead is the most that stands before the payload, Ethernet header included.
	MaxOverhead = ether.HeaderLen + baseLen + offloadLen + pieceLen + pathLen + sharedLen
	// MaxFrame is the longest host frame: a 64 KiB super-frame with its link headers.
	MaxFrame = 65536 + 64
	// MinMTU is what a core link must carry, and what it is trusted with until probed.
	MinMTU = 1024
	// MaxMTU is the most of a core link that is used.
	MaxMTU = 65535
)

// FlowOffset is where Header.Flow stands after the Ethernet header. The ingress's ID follows it.
const FlowOffset = 15

// FloodAddress is the outer destination of frames for the whole island.
const FloodAddress ether.Addr = 0x0300_0000_0000

// Way is how a frame travels through the island.
type Way uint8

// The ways. A bridge treats one that it does not know as stepping down to HURP.
const (
	WayFlood Way = iota
	WayTree
	WayHURP
	WayBalanced
	WayOverheard
	WayReserved
	// Ways is the number of ways, and NoWay stands for none.
	Ways
	NoWay Way = 0xff
)

func (w Way) String() string {
	return [...]string{"flood", "tree", "hurp", "balanced", "overheard", "reserved", "unknown"}[min(w, Ways)]
}

// Flags qualify a wrapped frame. Unknown ones are passed on.
type Flags uint8

// The flags.
const (
	// FlagOffload, FlagPiece and FlagPath announce the optional parts of the header.
	FlagOffload Flags = 1 << iota
	FlagPiece
	FlagPath
	// FlagLeftTree marks a frame that has left the tree once and may not again.
	FlagLeftTree
	// FlagEdge marks a source on an edge port.
	FlagEdge
	// FlagIsolated marks a source on an isolated port.
	FlagIsolated
	// flagShared announces the part that Header.Receiver makes room for.
	flagShared
	// FlagBehindBox marks a source on the local port that is not the box itself, such as a guest on its kernel bridge.
	FlagBehindBox
)

// Segmentation is the gso_type of the kernel's virtio_net_hdr.
type Segmentation uint8

// The kinds of super-frame. SegmentECN is a flag on the TCP kinds.
const (
	SegmentNone Segmentation = 0
	SegmentTCP4 Segmentation = 1
	SegmentTCP6 Segmentation = 4
	SegmentUDP  Segmentation = 5
	SegmentECN  Segmentation = 0x80
)

// Offload is the work that the sending host left to a NIC. Offsets count from
// the first byte of the host's frame.
type Offload struct {
	NeedsChecksum  bool
	Segmentation   Segmentation
	SegmentSize    uint16
	ChecksumStart  uint16
	ChecksumOffset uint16
}

// Pending reports whether any work is left. It takes a pointer, since a copy of fields that were just written stalls the CPU.
func (o *Offload) Pending() bool { return o.NeedsChecksum || o.Segmentation != SegmentNone }

// Shifted follows the insertion of bytes before the network header, or their removal.
func (o Offload) Shifted(bytes int) Offload {
	if o.NeedsChecksum {
		o.ChecksumStart += uint16(bytes)
	}
	return o
}

// Piece places a payload within a frame that was cut to fit a link.
type Piece struct{ ID, Offset, Total uint32 }

// Header is what bridges read of a wrapped frame.
type Header struct {
	// Destination is the outer address: the egress's HLMAC, or FloodAddress.
	Destination ether.Addr
	// Receiver is set on a shared medium. It takes the outer address, and Destination moves into the header.
	Receiver        ether.Addr
	Ingress, Egress ether.Addr
	Kind            Kind
	Way             Way
	Flags           Flags
	HopLimit        uint8
	// Guard falls at every hop of one way, so no state of the tables can make a loop.
	Guard uint8
	// Epoch is the low byte of the epoch that Destination belongs to.
	Epoch uint8
	// Flow is the same for all frames that must stay in order, and picks their path set.
	Flow   uint8
	Island uint16
	// Class is the priority and VLAN that the ingress assigned.
	Class      ether.TCI
	SourcePort uint16
	Offload    Offload
	Piece      Piece
	// Path is the digest of the link state that a balanced path comes from, or the receiver's tag for a reserved one.
	Path uint32
}

// Serial tells a flood from an equal one that its host has sent again. It is zero if the ingress gave none.
// A flood has no egress, so that field holds it, and every bridge passes it on as it is.
func (h *Header) Serial() uint32 { return uint32(h.Egress) }

// SetSerial is for a flood that can have no alias, since an alias stands for the whole header.
func (h *Header) SetSerial(serial uint32) { h.Egress = ether.Addr(serial) }

// Len is the size of the header without the Ethernet header before it.
func (h *Header) Len() int {
	size := baseLen
	if h.Flags&FlagOffload != 0 {
		size += offloadLen
	}
	if h.Flags&FlagPiece != 0 {
		size += pieceLen
	}
	if h.Flags&FlagPath != 0 {
		size += pathLen
	}
	if h.Receiver != 0 {
		size += sharedLen
	}
	return size
}

// Put writes the Ethernet header and h into b, which must hold MaxOverhead
// bytes, and returns how many it used.
func (h *Header) Put(b []byte, source ether.Addr, payloadLen int) int {
	_ = b[MaxOverhead-1]
	be := binary.BigEndian
	size := h.Len()
	outer := h.Destination
	flags := h.Flags
	if h.Receiver != 0 {
		outer = h.Receiver
		flags |= flagShared
		h.Destination.Put(b[ether.HeaderLen+size-sharedLen:])
	}
	be.PutUint64(b, uint64(outer)<<16)
	be.PutUint64(b[6:], uint64(source)<<16|uint64(ether.TypeBridged))
	b = b[ether.HeaderLen:]
	putPrefix(b, h.Kind, size, payloadLen)
	b[8] = byte(h.Way)
	b[9] = byte(flags)
	b[10] = h.HopLimit
	b[11] = h.Guard
	be.PutUint16(b[12:], h.Island)
	b[14] = h.Epoch
	b[15] = h.Flow
	be.PutUint64(b[16:], uint64(h.Ingress)<<16|uint64(h.SourcePort))
	be.PutUint64(b[24:], uint64(h.Egress)<<16|uint64(h.Class))
	b = b[baseLen:]
	if h.Flags&FlagOffload != 0 {
		b[0] = bit(h.Offload.NeedsChecksum, 1)
		b[1] = byte(h.Offload.Segmentation)
		be.PutUint16(b[2:], h.Offload.SegmentSize)
		be.PutUint16(b[4:], h.Offload.ChecksumStart)
		be.PutUint16(b[6:], h.Offload.ChecksumOffset)
		b = b[offloadLen:]
	}
	if h.Flags&FlagPiece != 0 {
		be.PutUint32(b, h.Piece.ID)
		be.PutUint32(b[4:], h.Piece.Offset)
		be.PutUint32(b[8:], h.Piece.Total)
		b = b[pieceLen:]
	}
	if h.Flags&FlagPath != 0 {
		be.PutUint32(b, h.Path)
	}
	return ether.HeaderLen + size
}

// Parse reads a wrapped frame into h and returns its payload, a part of frame.
func (h *Header) Parse(frame []byte) ([]byte, error) {
	kind, b, payload, err := split(frame, baseLen)
	if err != nil {
		return nil, err
	}
	be := binary.BigEndian
	from, to := be.Uint64(b[16:]), be.Uint64(b[24:])
	h.Destination = ether.Destination(frame)
	h.Kind = kind
	h.Way = Way(b[8])
	h.Flags = Flags(b[9])
	h.HopLimit = b[10]
	h.Guard = b[11]
	h.Island = be.Uint16(b[12:])
	h.Epoch = b[14]
	h.Flow = b[15]
	h.Ingress = ether.Addr(from >> 16)
	h.SourcePort = uint16(from)
	h.Egress = ether.Addr(to >> 16)
	h.Class = ether.TCI(to)
	h.Offload = Offload{}
	h.Piece = Piece{}
	h.Path = 0
	h.Receiver = 0
	if h.Flags&flagShared != 0 {
		h.Receiver = h.Destination
		h.Flags &^= flagShared
	}
	if kind >= KindHello || len(b) < h.Len() {
		return nil, ErrMalformed
	}
	if h.Receiver != 0 {
		h.Destination = ether.ReadAddr(b[h.Len()-sharedLen:])
	}
	b = b[baseLen:]
	if h.Flags&FlagOffload != 0 {
		h.Offload = Offload{
			NeedsChecksum:  b[0]&1 != 0,
			Segmentation:   Segmentation(b[1]),
			SegmentSize:    be.Uint16(b[2:]),
			ChecksumStart:  be.Uint16(b[4:]),
			ChecksumOffset: be.Uint16(b[6:]),
		}
		b = b[offloadLen:]
	}
	if h.Flags&FlagPiece != 0 {
		h.Piece = Piece{ID: be.Uint32(b), Offset: be.Uint32(b[4:]), Total: be.Uint32(b[8:])}
		if len(payload) == 0 || h.Piece.Total > MaxFrame || uint64(h.Piece.Offset)+uint64(len(payload)) > uint64(h.Piece.Total) {
			return nil, ErrMalformed
		}
		b = b[pieceLen:]
	}
	if h.Flags&FlagPath != 0 {
		h.Path = be.Uint32(b)
	}
	return payload, nil
}

func bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

// Sounding returns a frame that a cable delivers, and a learning switch does not.
func Sounding(nic ether.Addr) []byte {
	frame := make([]byte, MaxOverhead)
	header := Header{Kind: KindSounding, Destination: nic}
	header.Put(frame, nic, 0)
	return frame[:ether.MinLen]
}
