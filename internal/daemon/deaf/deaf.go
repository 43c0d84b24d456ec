// Package deaf finds a port that receives nothing although its interface counts frames. It only compares counters.
package deaf

import "bridged/internal/host/netdev"

const (
	// deafLooks is how many looks must find frames unheard, with none heard in between. Where hardware
	// counts, they must be in a row, or else each find that many frames: it may count a pause frame now and then.
	deafLooks = 3
	// sparseLooks may lie between two such looks at other devices.
	sparseLooks = 15
	// renewalLooks may pass before hardware renews its counters, as bnxt does once a second.
	renewalLooks = 12
)

// Watch is what the last looks at one port have found. The looks are 200 ms apart.
type Watch struct {
	HasLooked bool
	// Rx is what the port had heard at the last look, and received what the interface had counted.
	Rx       netdev.RxState
	received uint64
	// stillLooks have passed since the interface's counter last rose, and stillControl frames were heard in them.
	stillLooks   int
	stillControl int64
	suspicion
}

// suspicion grows while an interface counts frames and its port hears no data.
type suspicion struct {
	looks, patience int
	// unheard can fall again, since the two counts are not taken at one instant. Of those, taken are known as drops.
	unheard, taken int64
}

// Compare sets what the interface has received against what has reached the port.
func (w *Watch) Compare(received uint64, heard netdev.RxState, isHardware bool) {
	control := w.stillControl + int64(heard.Control-w.Rx.Control)
	excess := int64(received-w.received) - control
	isSparse := w.stillLooks > 0 && excess < deafLooks
	isStill := isHardware && w.HasLooked && received == w.received && w.stillLooks < renewalLooks
	if isStill {
		w.stillLooks++
		w.stillControl = control
	} else {
		w.stillLooks = 0
		w.stillControl = 0
	}
	switch {
	case !w.HasLooked || heard.Data != w.Rx.Data:
		w.Clear()
	case isStill:
	case isSparse || excess <= 0 && w.patience == 0:
		w.Clear()
	case excess <= 0:
		w.patience--
		w.unheard += excess
	default:
		w.looks++
		w.unheard += excess
		if !isHardware {
			w.patience = sparseLooks
		}
	}
	w.HasLooked = true
	w.received = received
	w.Rx = heard
}

// IsDeaf reports whether the port has lost frames that TakeLosses has yet to return.
func (w *Watch) IsDeaf() bool {
	return w.looks >= deafLooks && w.unheard >= deafLooks && w.unheard > w.taken
}

// TakeLosses returns those frames, and whether they are the first since the port went deaf.
func (w *Watch) TakeLosses() (frames uint64, areFirst bool) {
	before := w.taken
	w.taken = w.unheard
	return uint64(w.unheard - before), before == 0
}

// Clear drops all suspicion.
func (w *Watch) Clear() { w.suspicion = suspicion{} }
