package inet

import (
	"encoding/binary"
	"math/bits"
)

// Where the headers of TCP and UDP have their checksums.
const (
	TCPChecksumOffset = 16
	UDPChecksumOffset = 6
)

// Sum adds b to a ones' complement sum. The checksum is the result's complement.
func Sum(b []byte, initial uint16) uint16 {
	sum, carry := uint64(initial), uint64(0)
	for ; len(b) >= 8; b = b[8:] {
		sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(b), carry)
	}
	var tail [8]byte
	copy(tail[:], b)
	sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(tail[:]), carry)
	return fold(sum>>32 + sum&0xffffffff + carry)
}

// PseudoSum is the sum of the pseudo-header for a payload of a protocol and length.
func (p Packet) PseudoSum(frame []byte, length int) uint16 {
	return Sum(p.Addresses(frame), fold(uint64(p.Protocol)+uint64(length)))
}

func fold(sum uint64) uint16 {
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return uint16(sum)
}
