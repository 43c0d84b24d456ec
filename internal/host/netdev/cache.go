package netdev

// Program is a loaded BPF program, or nil for none.
type Program interface{ FD() int }

// CachePrograms are those of the kernel cache, or the zero value while it is off.
type CachePrograms struct {
	// Socket is for a NIC's data sockets, Local for the local port, and the others for the NIC itself.
	Socket, Local, Ingress, Egress Program
	// FenceBypass is for a tc filter what Egress is for TCX.
	FenceBypass Program
	// Classify is for the daemon's qdisc.
	Classify Program
}

// UncachedReason says why an interface keeps frames out of the kernel cache. It is empty if it does not.
type UncachedReason string

// Caching says which of an interface's frames the kernel cache may have.
type Caching struct {
	// IsOn is false while there is no cache.
	IsOn              bool
	Arriving, Leaving UncachedReason
}

// TakesArriving reports whether the cache's programs see what arrives.
func (c Caching) TakesArriving() bool { return c.IsOn && c.Arriving == "" }

// TakesLeaving reports whether they may send.
func (c Caching) TakesLeaving() bool { return c.IsOn && c.Leaving == "" }
