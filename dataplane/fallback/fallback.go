// Package fallback records what a port does without because the kernel has refused it, so that the status can say so.
package fallback

import "sync"

// Kind is one thing that a port may have to do without.
type Kind uint8

// The fallbacks.
const (
	// NoCacheFilter leaves all arriving frames to the daemon.
	NoCacheFilter Kind = iota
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
	// Kinds is the number of values.
	Kinds
)

// Causes has the kernel's refusal for each fallback that is in force, and nil for the others.
type Causes [Kinds]error

// Set holds the fallbacks of one port. Any goroutine may use it.
type Set struct {
	mu     sync.Mutex
	causes Causes
}

// Record takes the outcome of the latest try. Nil ends the fallback.
func (s *Set) Record(kind Kind, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.causes[kind] = cause
}

// Causes returns a copy of the present causes.
func (s *Set) Causes() Causes {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.causes
}
