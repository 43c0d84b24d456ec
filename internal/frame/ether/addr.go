// Package ether holds the vocabulary of Ethernet: addresses, tags and priorities.
package ether

import (
	"encoding/binary"
	"net"
	"strconv"
	"strings"

	"bridged/internal/base/problem"
)

// Addr is a MAC address in the low 48 bits, first octet highest. A bridge's
// stable ID is one too.
type Addr uint64

// Well-known addresses.
const (
	Broadcast     Addr = 0xffff_ffff_ffff
	BridgeGroup   Addr = 0x0180_c200_0000 // BPDUs
	NearestBridge Addr = 0x0180_c200_000e // passed on by no conforming device
	PerVLANGroup  Addr = 0x0100_0ccc_cccd // Cisco's BPDUs, one tree for each VLAN
)

// AddrLen is the size of an address on the wire.
const AddrLen = 6

// ReadAddr reads the address at the start of b.
func ReadAddr(b []byte) Addr {
	return Addr(binary.BigEndian.Uint16(b[4:])) | Addr(binary.BigEndian.Uint32(b))<<16
}

// addrSpelling is a way to group the twelve digits. Leading zeros may be left out where nothing else looks like that.
type addrSpelling struct {
	groups, leastDigits int
	separators          string
}

var addrSpellings = []addrSpelling{
	{groups: 6, leastDigits: 1, separators: ":-"},
	{groups: 6, leastDigits: 2, separators: ". "},
	{groups: 3, leastDigits: 4, separators: ".-: "},
	{groups: 2, leastDigits: 6, separators: "-:"},
	{groups: 1, leastDigits: 12, separators: ":"},
}

var typesetDashes = strings.NewReplacer("\u2010", "-", "\u2011", "-", "\u2013", "-")

// ParseAddr reads the spellings of Linux, BSD, Windows and the switch makers, in any case.
func ParseAddr(text string) (Addr, error) {
	plain := typesetDashes.Replace(strings.TrimSpace(text))
	for _, spelling := range addrSpellings {
		for _, separator := range spelling.separators {
			if address, fits := spelling.read(strings.Split(plain, string(separator))); fits {
				return address, nil
			}
		}
	}
	return 0, problem.Errorf("%q is not a MAC address", text).Cure("write it like 02:00:5e:10:00:01")
}

func (s addrSpelling) read(groups []string) (address Addr, fits bool) {
	digits := 2 * AddrLen / s.groups
	for _, group := range groups {
		number, err := strconv.ParseUint(group, 16, 64)
		if err != nil || len(group) < s.leastDigits || len(group) > digits {
			return 0, false
		}
		address = address<<(4*digits) | Addr(number)
	}
	return address, len(groups) == s.groups
}

// ParseStation is ParseAddr for an address that must be a single station's.
func ParseStation(text string) (Addr, error) {
	address, err := ParseAddr(text)
	if err == nil && !address.IsStation() {
		return 0, problem.Errorf("%v is not allowed", address).Cure("use a unicast address other than zero")
	}
	return address, err
}

// Put writes a at the start of b.
func (a Addr) Put(b []byte) {
	binary.BigEndian.PutUint16(b[4:], uint16(a))
	binary.BigEndian.PutUint32(b, uint32(a>>16))
}

// Append adds a to b.
func (a Addr) Append(b []byte) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint32(b, uint32(a>>16)), uint16(a))
}

// IsGroup reports whether a is a multicast or the broadcast address.
func (a Addr) IsGroup() bool { return a&(1<<40) != 0 }

// IsStation reports whether a may be the source of a frame.
func (a Addr) IsStation() bool { return a != 0 && !a.IsGroup() }

// IsLinkLocal reports whether a is one of 01:80:C2:00:00:00 to 0F.
func (a Addr) IsLinkLocal() bool { return a&^0xf == BridgeGroup }

func (a Addr) String() string { return net.HardwareAddr(a.Append(nil)).String() }

// MarshalText gives the colon spelling.
func (a Addr) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText accepts what ParseAddr does.
func (a *Addr) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAddr(string(text))
	return err
}
