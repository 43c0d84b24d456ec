// Package listener keeps the control socket and the metrics listener open. The bridge runs on while they are not.
package listener

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/sys/unix"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/base/problem"
)

const (
	// maxWebClients keeps the metrics listener from using up the descriptors that ports need.
	maxWebClients = 64
	// clientPatience is how long a client may take over a request or its answer, or stay idle. Prometheus gives up as soon.
	clientPatience = 10 * time.Second
	// headerPatience is for the start of a request.
	headerPatience = 5 * time.Second
	// lookupPatience keeps a name server that is behind the bridge from holding up its start.
	lookupPatience = time.Second
	retryPause     = time.Second
)

// Listener is opened again until it works. Only Notes may be called while it serves.
type Listener struct {
	open   func() (net.Listener, error)
	opened net.Listener
	// writeTimeout is zero where answers may stream.
	writeTimeout time.Duration
	// failure is why it is not open, and is set from the first try on.
	failure atomic.Pointer[error]
}

// Control opens the control socket. A full file system is no error, since that is not the admin's mistake.
func Control(socket string) (*Listener, error) {
	l := &Listener{open: func() (net.Listener, error) { return rpc.Listen(socket) }}
	if err := l.try(); err != nil && !errors.Is(err, unix.ENOSPC) && !errors.Is(err, unix.EDQUOT) {
		return nil, err
	}
	return l, nil
}

// Web opens the listener for the metrics and the live map. Unless it must open at once, a failure is only a note.
func Web(address string, mustOpen bool) (*Listener, error) {
	l := &Listener{open: func() (net.Listener, error) { return listenTCP(address) }, writeTimeout: clientPatience}
	if err := l.try(); err != nil && mustOpen {
		return nil, err
	}
	return l, nil
}

func listenTCP(address string) (net.Listener, error) {
	// The address may be on the local port, which does not exist yet.
	early := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_FREEBIND, 1) }), err)
	}}
	ctx, cancel := context.WithTimeout(context.Background(), lookupPatience)
	defer cancel()
	opened, err := early.Listen(ctx, "tcp", address)
	if err != nil {
		return nil, problem.Errorf("cannot serve metrics: %w", err).Cure("choose another address with --metrics, or use --metrics off")
	}
	return netutil.LimitListener(opened, maxWebClients), nil
}

func (l *Listener) try() (err error) {
	l.opened, err = l.open()
	l.failure.Store(&err)
	return err
}

// Serve answers until the context ends.
func (l *Listener) Serve(ctx context.Context, handler http.Handler, log *slog.Logger) {
	l.serve(ctx, &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerPatience,
		ReadTimeout:       clientPatience,
		IdleTimeout:       clientPatience,
		WriteTimeout:      l.writeTimeout,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	})
}

func (l *Listener) serve(ctx context.Context, server *http.Server) {
	context.AfterFunc(ctx, func() { _ = server.Close() })
	for {
		if l.opened != nil {
			// Serve closes the listener at an error, such as that of a box out of memory.
			err := server.Serve(l.opened)
			l.opened = nil
			if ctx.Err() == nil {
				err = fmt.Errorf("a listener of the daemon has failed: %w", err)
				l.failure.Store(&err)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryPause):
			_ = l.try() // the status has the cause
		}
	}
}

// Close is for a listener that has never served, or has ended.
func (l *Listener) Close() {
	if l.opened != nil {
		_ = l.opened.Close() // nothing was written to it
	}
}

// Notes says why it is not open. A nil Listener is one that the settings do not ask for.
func (l *Listener) Notes() []api.Note {
	if l == nil {
		return nil
	}
	failure := *l.failure.Load()
	if failure == nil {
		return nil
	}
	what, otherCure := problem.Split(failure)
	cure := "the daemon keeps trying; free what it needs"
	if otherCure != "" {
		cure += ", or " + otherCure
	}
	return []api.Note{{Problem: what, Cure: cure}}
}
