package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

// pipeListener has its clients in memory, where time can be made up.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, isOpen := <-l; isOpen {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return &net.UnixAddr{} }

func TestAStreamOutlastsItsPausesButNotAClientThatStopsReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mux, results := http.NewServeMux(), make(chan error, 2)
		FollowEvents.Stream(mux, func(_ context.Context, _ None, out io.Writer) error {
			for range 2 {
				time.Sleep(time.Hour)
				_, err := io.WriteString(out, "event")
				results <- err
			}
			return nil
		})
		listener, server := make(pipeListener), http.Server{Handler: mux}
		go func() { _ = server.Serve(listener) }()
		defer server.Close()
		client, served := net.Pipe()
		defer client.Close()
		listener <- served
		fmt.Fprint(client, "GET /v1/events/follow HTTP/1.1\r\nHost: bridged\r\n\r\n")
		if _, err := client.Read(make([]byte, 4096)); err != nil || <-results != nil {
			t.Fatal("the first event has not come: ", err)
		}
		if err := <-results; !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("the second gives %v", err)
		}
	})
}
