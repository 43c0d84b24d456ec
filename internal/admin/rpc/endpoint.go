// Package rpc is the control socket: its routes, server and client.
package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"time"
	"unicode/utf8"

	"bridged/internal/api"
	"bridged/internal/base/plain"

	"golang.org/x/sys/unix"
)

// DefaultSocket is where the daemon listens unless told otherwise.
const DefaultSocket = "/run/bridged/control.sock"

const (
	callTimeout  = 30 * time.Second
	writeTimeout = 10 * time.Second
	maxRequest   = 1 << 16
)

// Endpoint is one HTTP route of the control socket, with the types of its JSON bodies.
type Endpoint[Request, Response any] struct{ method, path string }

// None is an empty body.
type None struct{}

// The endpoints.
var (
	GetStatus       = Endpoint[None, api.Status]{method: http.MethodGet, path: "/v1/status"}
	GetIsland       = Endpoint[None, api.Island]{method: http.MethodGet, path: "/v1/island"}
	GetMulticast    = Endpoint[None, api.Multicast]{method: http.MethodGet, path: "/v1/multicast"}
	GetVLANs        = Endpoint[None, api.VLANs]{method: http.MethodGet, path: "/v1/vlans"}
	Find            = Endpoint[api.FindRequest, api.Found]{method: http.MethodPost, path: "/v1/find"}
	GetPorts        = Endpoint[None, api.Ports]{method: http.MethodGet, path: "/v1/ports"}
	GetCache        = Endpoint[None, api.Cache]{method: http.MethodGet, path: "/v1/cache"}
	GetFDB          = Endpoint[None, api.FDB]{method: http.MethodGet, path: "/v1/fdb"}
	GetNeighbors    = Endpoint[None, api.Neighbors]{method: http.MethodGet, path: "/v1/neighbors"}
	GetRoutes       = Endpoint[None, api.Routes]{method: http.MethodGet, path: "/v1/routes"}
	GetTopology     = Endpoint[None, api.Topology]{method: http.MethodGet, path: "/v1/topology"}
	GetEvents       = Endpoint[None, api.Events]{method: http.MethodGet, path: "/v1/events"}
	FollowEvents    = Endpoint[None, api.Events]{method: http.MethodGet, path: "/v1/events/follow"}
	GetShortcuts    = Endpoint[None, api.Shortcuts]{method: http.MethodGet, path: "/v1/shortcuts"}
	Leave           = Endpoint[api.StationEvent, api.Left]{method: http.MethodPost, path: "/v1/station/leave"}
	Join            = Endpoint[api.StationEvent, api.StationEvent]{method: http.MethodPost, path: "/v1/station/join"}
	GetReservations = Endpoint[None, api.Reservations]{method: http.MethodGet, path: "/v1/reservations"}
	Reserve         = Endpoint[api.ReserveRequest, api.Reservation]{method: http.MethodPost, path: "/v1/reservations"}
	Unreserve       = Endpoint[api.ReservationID, api.ReservationID]{method: http.MethodDelete, path: "/v1/reservations"}
	GetConfig       = Endpoint[api.ConfigRequest, api.Config]{method: http.MethodGet, path: "/v1/config"}
	RunTrace        = Endpoint[api.TraceRequest, api.Trace]{method: http.MethodPost, path: "/v1/trace"}
	Capture         = Endpoint[api.CaptureRequest, None]{method: http.MethodPost, path: "/v1/capture"}
	Reload          = Endpoint[None, api.Reloaded]{method: http.MethodPost, path: "/v1/reload"}
	AddPort         = Endpoint[api.PortRequest, api.Reloaded]{method: http.MethodPost, path: "/v1/port/add"}
	SetPort         = Endpoint[api.PortRequest, api.Reloaded]{method: http.MethodPost, path: "/v1/port/set"}
	RemovePort      = Endpoint[api.PortRequest, api.Reloaded]{method: http.MethodPost, path: "/v1/port/remove"}
	FlushFDB        = Endpoint[api.FlushRequest, api.Flushed]{method: http.MethodPost, path: "/v1/fdb/flush"}
)

type failure struct {
	Error string `json:"error"`
}

// Serve answers the endpoint on mux.
func (e Endpoint[Request, Response]) Serve(mux *http.ServeMux, answer func(Request) (Response, error)) {
	e.Stream(mux, func(_ context.Context, request Request, out io.Writer) error {
		response, err := answer(request)
		if err != nil {
			return err
		}
		return json.NewEncoder(out).Encode(response)
	})
}

// Stream answers the endpoint with whatever is written. An error reaches the client only before the first byte.
func (e Endpoint[Request, Response]) Stream(mux *http.ServeMux, answer func(context.Context, Request, io.Writer) error) {
	mux.HandleFunc(e.method+" "+e.path, func(w http.ResponseWriter, r *http.Request) {
		var request Request
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequest))
		if err == nil && len(body) > 0 {
			err = decode(body, &request)
		}
		out := &flusher{ResponseWriter: w}
		defer out.renewDeadline() // for the answer's end
		if err == nil {
			err = answer(r.Context(), request, out)
		}
		if err != nil && !out.begun {
			w.WriteHeader(http.StatusUnprocessableEntity)
			_ = json.NewEncoder(w).Encode(failure{plain.Message(err.Error())}) // the client may have gone
		}
	})
}

var errNotUTF8 = errors.New("a name or value is not UTF-8, and cannot be passed on; rename the interface, or use a pattern with ? for each such byte")

// decode refuses what JSON has replaced for not being UTF-8, since it would name something else.
func decode[Request any](body []byte, request *Request) error {
	if err := json.Unmarshal(body, request); err != nil {
		return err
	}
	understood, err := json.Marshal(request)
	if bytes.Contains(understood, []byte(string(utf8.RuneError))) {
		return errNotUTF8
	}
	return err
}

type flusher struct {
	http.ResponseWriter
	begun bool
}

func (f *flusher) Write(data []byte) (int, error) {
	f.begun = true
	f.renewDeadline()
	n, err := f.ResponseWriter.Write(data)
	return n, errors.Join(err, http.NewResponseController(f.ResponseWriter).Flush())
}

// renewDeadline keeps a client that has stopped reading from holding its answer's memory, or a capture, for ever.
func (f *flusher) renewDeadline() {
	_ = http.NewResponseController(f.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTimeout)) // it fails only where a write does
}

// Get calls an endpoint that takes nothing.
func Get[Response any](ctx context.Context, e Endpoint[None, Response], socket string) (Response, error) {
	return e.Call(ctx, socket, None{})
}

// Call asks the daemon on a socket.
func (e Endpoint[Request, Response]) Call(ctx context.Context, socket string, request Request) (response Response, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	body, err := e.Open(ctx, socket, request)
	if err != nil {
		return response, err
	}
	defer body.Close()
	return response, json.NewDecoder(body).Decode(&response)
}

// Open asks the daemon on a socket and returns its answer as a stream.
func (e Endpoint[Request, Response]) Open(ctx context.Context, socket string, request Request) (io.ReadCloser, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	call, err := http.NewRequestWithContext(ctx, e.method, "http://bridged"+e.path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	transport := http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}}
	answer, err := transport.RoundTrip(call)
	if err != nil {
		return nil, explainDial(socket, err)
	}
	if answer.StatusCode == http.StatusOK {
		return answer.Body, nil
	}
	defer answer.Body.Close()
	var failed failure
	if json.NewDecoder(answer.Body).Decode(&failed) != nil {
		return nil, fmt.Errorf("the daemon on %s answered %q", socket, answer.Status)
	}
	return nil, errors.New(failed.Error)
}

func explainDial(socket string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ECONNREFUSED):
		return fmt.Errorf("no daemon is listening on %s; start one with bridged run, or name its socket with --socket", socket)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s is open only to the daemon's user; run this as that user or as root", socket)
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("the daemon on %s does not answer; check that it is not stopped", socket)
	default:
		return fmt.Errorf("reach the daemon on %s: %w", socket, err)
	}
}
