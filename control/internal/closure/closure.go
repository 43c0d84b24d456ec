// Package closure names the reasons for which a port is closed. Each part gives its own,
// and the island picks the one that counts together with the port's mode.
package closure

// Reason says why a port is closed. A port that only follows its role in the tree has None.
type Reason uint8

// The reasons. Those from BPDUGuard on are of the guards.
const (
	None Reason = iota

	NoCarrier
	Disabled
	Listening
	Silent
	OneWay
	DuplicateID

	BPDUGuard
	LoopGuard
	RootGuard
	Reflected
	Loop
)

var names = [...]string{
	Disabled:    "disabled",
	Listening:   "listening",
	Silent:      "silent",
	OneWay:      "one-way",
	DuplicateID: "duplicate ID",
	BPDUGuard:   "bpdu guard",
	LoopGuard:   "loop guard",
	RootGuard:   "root guard",
	Reflected:   "reflected",
	Loop:        "loop",
}

// String is the reason as the status shows it. None and NoCarrier need no words there.
func (r Reason) String() string { return names[r] }

// IsGuard reports whether one of the guards holds the port closed.
func (r Reason) IsGuard() bool { return r >= BPDUGuard }

// KeepsRole reports whether the port still has its role in the tree, and is only kept from forwarding.
func (r Reason) KeepsRole() bool { return r == LoopGuard || r == RootGuard || r == Reflected }
