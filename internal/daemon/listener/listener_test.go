package listener

import (
	"context"
	"errors"
	"net"
	"net/http"
	"path/filepath"
	"strings"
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
	l := Listener{open: func() (net.Listener, error) { return net.Listen("unix", socket) }}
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
	case <-time.After(10 * retryPause):
		t.Fatalf("it stays closed, with the notes %v", l.Notes())
	}
	if notes := l.Notes(); len(notes) > 0 {
		t.Error(notes)
	}
}

func TestATakenAddressIsANoteUnlessItMustOpen(t *testing.T) {
	other, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer other.Close()
	if _, err := Web(other.Addr().String(), true); !errors.Is(err, unix.EADDRINUSE) {
		t.Errorf("one that must open gives %v", err)
	}
	l, err := Web(other.Addr().String(), false)
	if err != nil {
		t.Fatal(err)
	}
	const cure = "the daemon keeps trying; free what it needs, or choose another address with --metrics, or use --metrics off"
	if notes := l.Notes(); len(notes) != 1 || !strings.HasSuffix(notes[0].Problem, "address already in use") || notes[0].Cure != cure {
		t.Error(notes)
	}
}

func TestASecondDaemonIsRefusedTheControlSocket(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	first, err := Control(socket)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Control(socket); err == nil {
		t.Error("both have it")
	}
	first.Close()
	second, err := Control(socket)
	if err != nil {
		t.Fatal(err)
	}
	second.Close()
}
