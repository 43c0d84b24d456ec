package harness

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"bridged/internal/demo/labhost"
	"bridged/internal/planning/topology"
	"bridged/test/lab/testbed"
)

// Cluster starts a triangle whose boxes have addresses on their local ports, and returns those as hosts.
func (r *Rig) Cluster(plan testbed.Plan) (boxes []*labhost.Host) {
	r.Helper()
	NeedTun(r.T)
	r.Lay(topology.Ring(3), plan)
	settings := map[string]string{}
	maps.Copy(settings, plan.Settings)
	settings[""] = "tap = \"br0\"\n" + settings[""]
	plan.Settings = settings
	r.OK(r.Start(plan), r.Settle())
	for i := range r.Bridges {
		boxes = append(boxes, r.NumberBox(i))
	}
	return boxes
}

// NumberBox gives a bridge's local port its addresses.
func (r *Rig) NumberBox(i int) *labhost.Host {
	r.Helper()
	box := Try(testbed.HostOn(r.Bridges[i].Box.Interface("br0"))).In(r)
	r.OK(box.Number(201 + i))
	return box
}

// LongTransfer is one TCP connection that carries a few megabytes a second until it is finished.
type LongTransfer struct {
	rig      *Rig
	arrived  atomic.Int64
	stopping atomic.Bool
	sent     chan []byte
	received chan []byte
	failures chan error
}

// StartTransfer returns once data flows.
func (r *Rig) StartTransfer(from, to *labhost.Host) *LongTransfer {
	r.Helper()
	client, server := r.Connect(from.Box, to.Box, to.IPv4)
	x := &LongTransfer{rig: r, sent: make(chan []byte, 1), received: make(chan []byte, 1), failures: make(chan error, 2)}
	go func() {
		hash, source := sha256.New(), rand.NewChaCha8([32]byte{})
		var err error
		for ; err == nil && !x.stopping.Load(); time.Sleep(10 * time.Millisecond) {
			_, err = io.CopyN(io.MultiWriter(client, hash), source, 32<<10)
		}
		x.failures <- errors.Join(err, client.Close())
		x.sent <- hash.Sum(nil)
	}()
	go func() {
		hash := sha256.New()
		_, err := io.Copy(io.MultiWriter(hash, x), server)
		x.failures <- err
		x.received <- hash.Sum(nil)
	}()
	x.Flowing()
	return x
}

// Write counts what has arrived.
func (x *LongTransfer) Write(data []byte) (int, error) {
	x.arrived.Add(int64(len(data)))
	return len(data), nil
}

// Flowing waits until more has arrived than can have been on its way.
func (x *LongTransfer) Flowing() {
	x.rig.Helper()
	wanted := x.arrived.Load() + Megabyte/2
	Until(x.rig, "more data", func() (int64, bool) { return x.arrived.Load(), x.arrived.Load() >= wanted })
}

// Finish compares the hashes at both ends.
func (x *LongTransfer) Finish() {
	x.rig.Helper()
	x.stopping.Store(true)
	if x.rig.OK(<-x.failures, <-x.failures); !bytes.Equal(<-x.sent, <-x.received) {
		x.rig.Error("the transfer has arrived changed")
	}
}
