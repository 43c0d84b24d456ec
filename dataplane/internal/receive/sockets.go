package receive

import (
	"slices"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/worker"
	"bridged/internal/host/netdev"
)

// dataSockets are where a port's data frames come in. They can be replaced while the port stays.
type dataSockets struct {
	on netdev.Attachment
	// sockets has one for each worker, and then the rings of an elastic port while it is busy.
	sockets []*worker.Source
	// devices are a NIC's finisher, or the local port. They are not ours to close.
	devices []*worker.Source
	// elastic is nil unless the rings come and go.
	elastic *elastic
	// isStuck is set once a ring has dropped a frame although it had room.
	isStuck bool
	// finisherWasBehind is as of the last look.
	finisherWasBehind bool
}

// openSockets returns sockets that are still shut. It needs no lock.
func (r *Receiver) openSockets(on netdev.Attachment) (*dataSockets, error) {
	d := &dataSockets{on: on}
	isElastic := on.IsElastic && !on.NoRing
	var readers []*socket.Reader
	for range r.config.Workers.Fanout() {
		from, err := r.openSource(&on, !on.NoRing && !isElastic)
		if err != nil {
			d.close()
			return nil, err
		}
		d.sockets = append(d.sockets, from)
		readers = append(readers, from.Reader)
	}
	r.port.Fallbacks.Record(fallback.NoGroups, readers[0].JoinBridgeGroups(on.Index))
	if len(readers) > 1 || isElastic {
		group, err := socket.NewGroup(readers)
		if err != nil {
			d.close()
			return nil, err
		}
		if isElastic {
			d.elastic = newElastic(d.sockets, group, func() { r.resize(r.grow) })
		}
	}
	for _, queue := range on.Finisher {
		d.devices = append(d.devices, worker.NewSource(r.port, worker.Finisher, socket.Device(socket.FD(queue))))
	}
	return d, nil
}

func (r *Receiver) openSource(on *netdev.Attachment, hasRing bool) (from *worker.Source, err error) {
	var reader *socket.Reader
	if hasRing {
		reader, err = socket.OpenRing(on.Index, on.MTU, r.config.Workers.Fanout())
	} else {
		reader, err = socket.OpenPlain(on.Index)
	}
	if err != nil {
		return nil, err
	}
	r.port.Fallbacks.Record(fallback.SmallBuffers, reader.CheckBuffer())
	return worker.NewSource(r.port, worker.Socket, reader), nil
}

func (d *dataSockets) sources() []*worker.Source { return slices.Concat(d.sockets, d.devices) }

func (d *dataSockets) close() { socket.CloseAll(d.sockets) }

func (d *dataSockets) isBound() bool {
	return !slices.ContainsFunc(d.sockets, func(from *worker.Source) bool { return !from.FD.IsBound(d.on.Index) })
}
