package traffic

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"bridged/internal/demo/lab"
)

// maxEcho ends an echo that nobody stops.
const maxEcho = 2 * time.Minute

// Echo is a datagram each millisecond from one box to another, and its answer. Unlike a stream of probes, it rests on both boxes' ARP.
type Echo struct {
	lab            *lab.Lab
	interval       time.Duration
	client, server net.PacketConn
	running        sync.WaitGroup

	mu      sync.Mutex
	answers int
	lastAt  time.Time
	gap     time.Duration
}

// StartEcho starts one towards an address in another box.
func StartEcho(from, to *lab.Namespace, address netip.Addr) (*Echo, error) {
	return StartEchoEvery(from, time.Millisecond, to, address)
}

// StartEchoEvery is StartEcho at another pace.
func StartEchoEvery(from *lab.Namespace, interval time.Duration, to *lab.Namespace, address netip.Addr) (*Echo, error) {
	e := &Echo{lab: from.Lab, interval: interval}
	listen := func(into *net.PacketConn, at string) func() error {
		return func() (err error) {
			if *into, err = net.ListenPacket("udp", at); err != nil {
				return err
			}
			from.Lab.OnClose(func() error { _ = (*into).Close(); return nil })
			return (*into).SetDeadline(time.Now().Add(maxEcho))
		}
	}
	if err := errors.Join(from.Do(listen(&e.client, ":0")), to.Do(listen(&e.server, netip.AddrPortFrom(address, 0).String()))); err != nil {
		return nil, err
	}
	e.running.Go(e.ask)
	e.running.Go(e.answer)
	e.running.Go(e.hear)
	return e, nil
}

func (e *Echo) ask() {
	for start := time.Now(); time.Since(start) < maxEcho; time.Sleep(e.interval) {
		if _, err := e.client.WriteTo([]byte{0}, e.server.LocalAddr()); errors.Is(err, net.ErrClosed) {
			return
		}
	}
}

func (e *Echo) answer() {
	for buffer := make([]byte, 1); ; {
		_, from, err := e.server.ReadFrom(buffer)
		if err != nil {
			return
		}
		_, _ = e.server.WriteTo(buffer, from) // a refused answer is a lost one
	}
}

func (e *Echo) hear() {
	for buffer := make([]byte, 1); ; {
		if _, _, err := e.client.ReadFrom(buffer); err != nil {
			return
		}
		e.mu.Lock()
		if e.answers > 0 {
			e.gap = max(e.gap, time.Since(e.lastAt))
		}
		e.answers++
		e.lastAt = time.Now()
		e.mu.Unlock()
	}
}

func (e *Echo) count() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.answers
}

// Flowing waits for some more answers.
func (e *Echo) Flowing(answers int) error {
	wanted := e.count() + answers
	return e.lab.Wait(func() error {
		if e.count() < wanted {
			return fmt.Errorf("%v does not answer", e.server.LocalAddr())
		}
		return nil
	})
}

// Stop returns the longest time between two answers.
func (e *Echo) Stop() time.Duration {
	_ = errors.Join(e.client.Close(), e.server.Close()) // nothing is buffered
	e.running.Wait()
	return e.gap
}
