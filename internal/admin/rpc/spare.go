package rpc

import (
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// spareLoan is how long the spare descriptor is free for a client that may be waiting.
	spareLoan = time.Millisecond
	// sparePause lies between two such looks.
	sparePause = 50 * time.Millisecond
)

// spareListener holds a descriptor back, so that a daemon that has run out of them can still say so.
type spareListener struct {
	*net.UnixListener

	mu       sync.Mutex
	spare    *os.File
	isClosed bool
}

func withSpare(listener *net.UnixListener) *spareListener {
	l := &spareListener{UnixListener: listener}
	l.takeSpare()
	return l
}

func (l *spareListener) Accept() (net.Conn, error) {
	for {
		l.takeSpare()
		conn, err := l.UnixListener.Accept()
		if !errors.Is(err, unix.EMFILE) {
			return conn, err
		}
		if conn, err := l.acceptWithSpare(); err == nil {
			return conn, nil
		}
		l.takeSpare()
		time.Sleep(sparePause)
	}
}

func (l *spareListener) acceptWithSpare() (net.Conn, error) {
	l.freeSpare()
	if err := l.SetDeadline(time.Now().Add(spareLoan)); err != nil {
		return nil, err
	}
	defer func() { _ = l.SetDeadline(time.Time{}) }() // it fails only once closed
	return l.UnixListener.Accept()
}

func (l *spareListener) takeSpare() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.spare == nil && !l.isClosed {
		l.spare, _ = os.Open(os.DevNull) // tried again before the next client
	}
}

func (l *spareListener) freeSpare() {
	l.mu.Lock()
	defer l.mu.Unlock()
	_ = l.spare.Close() // which may be nil
	l.spare = nil
}

func (l *spareListener) Close() error {
	l.mu.Lock()
	l.isClosed = true
	l.mu.Unlock()
	l.freeSpare()
	return l.UnixListener.Close()
}
