package ports

import "sync"

// changes collects the interfaces that something has happened to, until the next survey. It is safe for concurrent use.
type changes struct {
	bell    chan struct{}
	mu      sync.Mutex
	indexes map[int]bool
}

// add calls for a survey.
func (c *changes) add(index int) {
	c.keep(index)
	c.ring()
}

// ring calls for one survey, however often it is called.
func (c *changes) ring() {
	select {
	case c.bell <- struct{}{}:
	default:
	}
}

// keep leaves an interface to the next survey, without calling for one.
func (c *changes) keep(index int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.indexes[index] = true
}

func (c *changes) take() map[int]bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.indexes
	c.indexes = map[int]bool{}
	return taken
}
