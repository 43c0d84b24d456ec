package selection

import (
	"sync"

	"bridged/internal/host/nic"
)

// manyRoutes marks an interface of a router, which will not lose them all.
const manyRoutes = 100

// Routes caches the number of each interface's routes. Listing them is slow on a router,
// so it is done only after a change that could matter. It is safe for concurrent use.
type Routes struct {
	kernel nic.Inventory

	mu        sync.Mutex
	counts    nic.Routes
	isCurrent bool
	// matter holds, for each interface that has routes, whether a change of those is worth a listing.
	matter map[int]bool
}

// Counts are those of the last listing.
func (r *Routes) Counts() nic.Routes {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.counts
}

// Changed takes a route event, or nic.Everything, and reports whether the counts are out of date.
func (r *Routes) Changed(index int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if matters, hasRoutes := r.matter[index]; matters || !hasRoutes {
		r.isCurrent = false
	}
	return !r.isCurrent
}

// InterfaceChanged allows for the routes that the kernel removes without an event.
func (r *Routes) InterfaceChanged(index int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.matter[index] {
		r.isCurrent = false
	}
}

// Refresh lists the routes if the counts are out of date.
func (r *Routes) Refresh() error {
	r.mu.Lock()
	wasCurrent := r.isCurrent
	r.isCurrent = true // an event during the listing clears it again
	r.mu.Unlock()
	if wasCurrent {
		return nil
	}
	counts, err := r.kernel.CountRoutes()
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		r.isCurrent = false
		return err
	}
	r.counts = counts
	return nil
}

// watch follows each route of the wanted interfaces, and of those that have only a few.
func (r *Routes) watch(census *nic.Census, isWanted func(*nic.Interface) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.matter = map[int]bool{}
	for _, found := range census.Interfaces {
		if count := r.counts[found.Index].Total(); count > 0 {
			r.matter[found.Index] = count < manyRoutes || isWanted(found)
		}
	}
}
