package dataplane

import (
	"sync"

	"bridged/internal/forward"
)

// Fallback is something that a port does without, because the kernel has refused it.
type Fallback uint8

// The fallbacks.
const (
	// NoCacheFilter leaves all arriving frames to the daemon.
	NoCacheFilter Fallback = iota
	// NoCachePlace is the same for both directions, since the kernel's table has no place for the interface.
	NoCachePlace
	// NoFilter means that the sockets may still sort frames as they did before a change.
	NoFilter
	// NoRings has an elastic port read with a system call for each frame.
	NoRings
	// IdleRings keep their memory although the port is quiet.
	IdleRings
	// NoGroups relies on promiscuous mode alone for control frames.
	NoGroups
	// SmallBuffers hold only what the system's limit allows.
	SmallBuffers
	// NoEpoll has a worker poll the port in every round although it is quiet.
	NoEpoll
	// SharedSendBuffer has a priority's frames use the socket of all others.
	SharedSendBuffer
	// NoTagRing loses the frames that only their tags make too long.
	NoTagRing
	// Fallbacks is the number of values.
	Fallbacks
)

// fallbacks holds the cause of each one that is in force.
type fallbacks struct {
	mu     sync.Mutex
	causes [Fallbacks]error
}

// set takes the outcome of the latest try. Nil ends the fallback.
func (f *fallbacks) set(kind Fallback, cause error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.causes[kind] = cause
}

func (f *fallbacks) all() [Fallbacks]error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.causes
}

// Fallbacks returns the cause of each one that a port has taken, and nil for the others.
func (p *Plane) Fallbacks(id forward.PortID) (causes [Fallbacks]error) {
	if of := p.ports[id].Load(); of != nil {
		return of.fallbacks.all()
	}
	return causes
}
