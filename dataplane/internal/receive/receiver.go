// Package receive keeps a port's ways in: its data sockets, whose rings may come and go, their
// filters, and the way of its control frames. It opens and repairs them; workers read the data.
package receive

import (
	"errors"
	"sync"
	"sync/atomic"
	"syscall"

	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/worker"
	"bridged/internal/cache"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// ErrRemoved is the answer of a port that is gone.
var ErrRemoved = errors.New("the port has just been removed")

// Config is the same for all ports of a bridge.
type Config struct {
	Shared  *pipeline.Shared
	Workers *worker.Pool
	// Injector forwards loop probes, and ControlFrames takes BPDUs and link messages.
	Injector      *pipeline.Injector
	ControlFrames chan<- forward.Event
	// Cache is set once the kernel cache is loaded, and then stays.
	Cache *atomic.Pointer[cache.Cache]
	// Background runs what no caller should wait for, such as the closing of sockets.
	Background *sync.WaitGroup
}

// Receiver is one port's ways in. It is safe for concurrent use. Its lock is held
// while workers are waited for, so neither they nor the readers of control frames take it.
type Receiver struct {
	Filters    Filters
	config     Config
	port       *pipeline.Port
	isResizing atomic.Bool

	mu   sync.Mutex
	data *dataSockets
	// heard rises with every data frame that reaches the sockets, read or not.
	heard uint64
}

// Open starts to receive on an interface. The TAP device of a local port stays the caller's.
func Open(config Config, port *pipeline.Port, on netdev.Attachment) (*Receiver, error) {
	r := &Receiver{config: config, port: port}
	control := &controlRx{config: &r.config, port: port, index: on.Index, closing: make(chan struct{})}
	r.Filters = Filters{config: &r.config, port: port, index: on.Index, isLocal: on.Tap != nil, control: control}
	r.mu.Lock()
	defer r.mu.Unlock()
	open := r.openNIC
	if on.Tap != nil {
		open = r.openTAP
	}
	if err := open(on); err != nil {
		return nil, err
	}
	config.Workers.Add(r.data.sources())
	return r, nil
}

func (r *Receiver) openTAP(on netdev.Attachment) error {
	fd := int(on.Tap.Fd()) // which may make it block
	r.data = &dataSockets{devices: []*worker.Source{worker.NewSource(r.port, worker.Local, socket.Device(socket.FD(fd)))}}
	return syscall.SetNonblock(fd, true)
}

func (r *Receiver) openNIC(on netdev.Attachment) (err error) {
	r.data, err = r.openSockets(on)
	if err != nil {
		return err
	}
	r.Filters.Tune(netdev.Tuning{Caching: on.Caching})
	if err := r.Filters.admit(r.data); err != nil {
		r.Filters.close()
		r.data.close()
		return err
	}
	return nil
}

// Reopen replaces a NIC's data sockets. Control frames go on meanwhile.
func (r *Receiver) Reopen(on netdev.Attachment) error {
	fresh, err := r.openSockets(on)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.data
	r.Filters.shut()
	if err := r.Filters.admit(fresh); err != nil {
		r.Filters.shut()
		r.config.Background.Go(fresh.close)
		return errors.Join(err, r.Filters.admit(old))
	}
	r.countLosses()
	r.config.Workers.Drain(old.sources())
	r.config.Workers.Remove(old.sources())
	if record := r.port.CacheRecord(); record != nil {
		record.ForgetSockets()
	}
	r.data = fresh
	r.config.Workers.Add(fresh.sources())
	r.config.Background.Go(old.close)
	return nil
}

// Close returns once no more frames come from the port.
func (r *Receiver) Close() {
	r.Filters.close()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.config.Workers.Remove(r.data.sources())
	r.config.Background.Go(r.data.close)
	r.data = &dataSockets{}
}
