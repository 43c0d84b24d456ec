package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/sys/unix"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/config"
)

const (
	// maxWebClients keeps the metrics listener from using up the descriptors that ports need.
	maxWebClients = 64
	// webPatience is how long a client may take over a request or its answer, or stay idle. Prometheus gives up as soon.
	webPatience = 10 * time.Second
	// headerPatience is for the start of a request on either listener.
	headerPatience = 5 * time.Second
	// lookupPatience keeps a name server that is behind the bridge from holding up its start.
	lookupPatience = time.Second
	listenPause    = time.Second
)

// listener is one that the bridge can run without, until it opens.
type listener struct {
	open   func() (net.Listener, error)
	opened net.Listener
	// failure is why it is not open.
	failure atomic.Pointer[error]
}

func (l *listener) try() (err error) {
	l.opened, err = l.open()
	l.failure.Store(&err)
	return err
}

// serve answers until the context ends.
func (l *listener) serve(ctx context.Context, server *http.Server) {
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
		case <-time.After(listenPause):
			_ = l.try() // the status has the cause
		}
	}
}

func (l *listener) close() {
	if l.opened != nil {
		_ = l.opened.Close() // its server may have done so
	}
}

func (l *listener) notes() []api.Note {
	failure := l.failure.Load()
	if failure == nil || *failure == nil {
		return nil
	}
	problem, other, hasOther := strings.Cut((*failure).Error(), "; ")
	cure := "the daemon keeps trying; free what it needs"
	if hasOther {
		cure += ", or " + other
	}
	return []api.Note{{Problem: problem, Cure: cure}}
}

// openListeners fails only for what the admin who starts the daemon has just got wrong.
func (d *Daemon) openListeners() error {
	d.control.open = func() (net.Listener, error) { return rpc.Listen(d.Socket) }
	d.onStop(d.control.close)
	if err := d.control.try(); err != nil && !errors.Is(err, unix.ENOSPC) && !errors.Is(err, unix.EDQUOT) {
		return err
	}
	address := d.settings.Metrics
	if address == config.MetricsOff {
		return nil
	}
	d.web.open = func() (net.Listener, error) { return listenWeb(address) }
	d.onStop(d.web.close)
	_, isChosen := d.settings.Origins.Keys["metrics"]
	isFirstByHand := !d.IsService && d.memory.recalled.At == 0
	if err := d.web.try(); err != nil && isChosen && isFirstByHand {
		return err
	}
	return nil
}

func (d *Daemon) serveControl(ctx context.Context) {
	d.control.serve(ctx, d.newServer(d.controlHandler()))
}

func (d *Daemon) serveWeb(ctx context.Context) {
	if d.web.open == nil {
		return
	}
	server := d.newServer(d.webHandler())
	server.WriteTimeout = webPatience
	d.web.serve(ctx, server)
}

func (d *Daemon) newServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler: handler, ReadHeaderTimeout: headerPatience, ReadTimeout: webPatience, IdleTimeout: webPatience,
		ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
	}
}

func listenWeb(address string) (net.Listener, error) {
	// The address may be on the local port, which does not exist yet.
	early := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_FREEBIND, 1) }), err)
	}}
	ctx, cancel := context.WithTimeout(context.Background(), lookupPatience)
	defer cancel()
	listener, err := early.Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve metrics: %w; choose another address with --metrics, or use --metrics off", err)
	}
	return netutil.LimitListener(listener, maxWebClients), nil
}
