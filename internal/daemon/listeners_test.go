package daemon

import (
	"context"
	"net"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// starvedListener accepts as on a box that is out of memory.
type starvedListener struct{ net.Listener }

func (starvedListener) Accept() (net.Conn, error) { return nil, unix.ENOMEM }

func TestAListenerThatHasFailedOpensAgain(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	reopened := make(chan struct{})
	l := listener{open: func() (net.Listener, error) { return net.Listen("unix", socket) }}
	if err := l.try(); err != nil {
		t.Fatal(err)
	}
	l.opened = starvedListener{l.opened}
	server := &http.Server{ReadHeaderTimeout: headerPatience, BaseContext: func(on net.Listener) context.Context {
		if _, isStarved := on.(starvedListener); !isStarved {
			close(reopened)
		}
		return t.Context()
	}}
	go l.serve(t.Context(), server)
	select {
	case <-reopened:
	case <-time.After(10 * listenPause):
		t.Fatalf("it stays closed, with the notes %v", l.notes())
	}
	if notes := l.notes(); len(notes) > 0 {
		t.Error(notes)
	}
}
