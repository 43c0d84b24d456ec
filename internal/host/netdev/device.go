// Package netdev describes network interfaces. The code that looks after them, the
// dataplane and the control plane share these types, and need not know each other.
package netdev

import "bridged/internal/frame/ether"

// Device is the state of a port's network interface.
type Device struct {
	Name    string
	Address ether.Addr
	Carrier bool
	// CarrierChanges reveals a carrier that went and came back between two looks.
	CarrierChanges uint32
	MTU            int
	// Speed is in Mbit/s, and zero if unknown.
	Speed      int
	HalfDuplex bool
	// Local marks the port of the box's own network stack.
	Local bool
	// BoxAddress is the box's own on a local port, and zero on any other.
	BoxAddress ether.Addr
	// LeadsOut is set on a local port whose kernel bridge has a member that leads out of the box.
	LeadsOut  bool
	Kind      Kind
	Diversion Diversion
}

// Kind tells the interfaces that guests have from all others.
type Kind uint8

// The kinds.
const (
	OtherKind Kind = iota
	TAP
	Veth
)

// Diversion says which arriving frames may be super-frames that a ring cannot describe, and so come another way.
type Diversion uint8

// The values. Each includes those before it.
const (
	DivertsNothing Diversion = iota
	DivertsRareProtocols
	DivertsUDP
)
