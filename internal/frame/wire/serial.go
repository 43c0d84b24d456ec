package wire

import "bridged/internal/frame/ether"

// A flood has no egress, so that field can hold a serial number. Every bridge passes it on as it is.

// Serial tells a flood from an equal one that its host has sent again. It is zero if the ingress gave none.
func (h *Header) Serial() uint32 { return uint32(h.Egress) }

// SetSerial is for a flood that can have no alias, since an alias stands for the whole header.
func (h *Header) SetSerial(serial uint32) { h.Egress = ether.Addr(serial) }
