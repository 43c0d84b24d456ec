package service

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"bridged/control"
	"bridged/dataplane/fallback"
	"bridged/fdb"
	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/counters"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// parts stands in for the dataplane, the cache and the monitor.
type parts struct{}

func (parts) Counters(id forward.PortID) api.Counters {
	return api.Counters{Sent: counters.Traffic{Frames: 100 + uint64(id)}}
}
func (parts) Forwarded() counters.Forwarded               { return counters.Forwarded{} }
func (parts) CacheFigures() counters.Cache                { return counters.Cache{} }
func (parts) CachePort(forward.PortID) counters.CachePort { return counters.CachePort{} }
func (parts) Fallbacks(forward.PortID) fallback.Causes {
	return fallback.Causes{fallback.NoCacheFilter: errors.New("no memory")}
}
func (parts) Capture(forward.PortID) (*netdev.Capture, func(), error) {
	return nil, nil, errors.New("busy")
}
func (parts) State() api.CacheState { return api.CacheState{On: true} }
func (parts) Publish()              {}
func (parts) Sweep()                {}
func (parts) Look() []api.Note      { return []api.Note{{Problem: "the box has a fault"}} }

// serve runs a real control plane with the ports eth1 and eth2, and returns its socket.
func serve(t *testing.T) (*Service, string) {
	settings := config.Default()
	settings.Name = "alone"
	if err := errors.Join(settings.AddPort("eth*"), settings.AddPort("tap*")); err != nil {
		t.Fatal(err)
	}
	stations := fdb.New(64)
	bridge := control.New(control.Identity{ID: 2, Random: func() uint64 { return 1 }}, settings, stations, mono.Now())
	open := &ports.Snapshot{Settings: settings, Matched: map[string]bool{"eth*": true}}
	for _, name := range []string{"eth1", "eth2"} {
		id, _ := bridge.ReservePort()
		device := netdev.Device{Name: name, MTU: 1500, Carrier: true}
		bridge.SetPort(id, device)
		open.Ports = append(open.Ports, ports.Port{ID: id, Device: device})
	}
	var turn sync.Mutex
	do := func(change func(*control.Bridge)) error {
		turn.Lock()
		defer turn.Unlock()
		bridge.Advance(mono.Now())
		bridge.Step()
		change(bridge)
		return nil
	}
	socket := filepath.Join(t.TempDir(), "socket")
	s := &Service{Events: bridge.Report.Events.History(), Status: &Status{
		Control: do, Plane: parts{}, Cache: parts{}, Health: parts{}, Stations: stations,
		Ports:   func() *ports.Snapshot { return open },
		Reopens: func(port string) uint64 { return uint64(strings.Count(port, "2")) },
	}}
	s.Reservations, _ = stored.RecallReservations(socket)
	listener, err := rpc.Listen(socket)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: s.Handler(), ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return s, socket
}

func TestTheSnapshotJoinsAllParts(t *testing.T) {
	s, _ := serve(t)
	view, err := s.Snapshot()
	if err != nil {
		t.Fatal(err)
	}
	if second := view.Ports[1]; second.Sent.Frames != 101 || second.Reopens != 1 || view.Ports[0].Reopens != 0 {
		t.Errorf("the ports are %+v", view.Ports)
	}
	if row := view.Cache.Ports[1]; row.Name != "eth2" || !strings.HasSuffix(row.NotReceived, "no memory") {
		t.Errorf("the cache has %+v", row)
	}
	status := view.Status
	if !slices.Equal(status.Notes, parts{}.Look()) || !slices.Equal(status.UnmatchedPatterns, []string{"tap*"}) || !status.KernelCache.On {
		t.Errorf("the status is %+v", status)
	}
}

func TestStationsAreListedAndFlushedByPort(t *testing.T) {
	s, socket := serve(t)
	for port := range uint16(3) { // the last is no port
		s.Stations.Learn(fdb.MakeKey(0, 0x020000000010+uint64(port)), fdb.Local(port), mono.Now().Seconds(), 0)
	}
	listed := func() (names []string) {
		doc, err := rpc.Get(t.Context(), rpc.GetFDB, socket)
		if err != nil {
			t.Fatal(err)
		}
		for _, station := range doc.Stations {
			names = append(names, station.Port)
		}
		return names
	}
	if got := listed(); !slices.Equal(got, []string{"eth1", "eth2"}) {
		t.Errorf("they are on %v", got)
	}
	if _, err := rpc.FlushFDB.Call(t.Context(), socket, api.FlushRequest{Port: "eth3"}); !strings.Contains(fmt.Sprint(err), "eth3 is not a port") {
		t.Errorf("eth3 gives %v", err)
	}
	flushed, err := rpc.FlushFDB.Call(t.Context(), socket, api.FlushRequest{Port: "eth1"})
	if got := listed(); err != nil || flushed.Stations != 1 || !slices.Equal(got, []string{"eth2"}) {
		t.Errorf("a flush gives %v, %v, and leaves some on %v", flushed, err, got)
	}
}

func TestARefusedReservationIsNotKept(t *testing.T) {
	_, socket := serve(t)
	_, refusal := rpc.Reserve.Call(t.Context(), socket, api.ReserveRequest{"from": "02:00:00:00:00:01", "to": "02:00:00:00:00:03", "rate": "1mbit"})
	left, err := rpc.Get(t.Context(), rpc.GetReservations, socket)
	_, recalled := stored.RecallReservations(socket)
	if !strings.Contains(fmt.Sprint(refusal), "is not known") || err != nil || len(left.Reservations)+len(recalled) > 0 {
		t.Errorf("it gives %v, and leaves %v, %v, and in the file %v", refusal, left, err, recalled)
	}
}

func TestAWalkSaysWhereAndWhyFramesStop(t *testing.T) {
	path := []api.TraceHop{
		{Bridge: "a", Out: "a1", Way: "tree", MTU: 2000},
		{Bridge: "b", Out: "b1", Way: "tree", MTU: 9000},
		{Bridge: "c", Out: "c1", MTU: 1500},
	}
	for _, c := range []struct {
		// Probes reach the last bridge only below the size lostFrom.
		size, lostFrom int
		want           string
	}{
		{1500, 9000, `c true "" []`},
		{1501, 9000, `c false "1501 bytes are too big for c1, whose MTU is 1500" []`},
		{3000, 2500, `b false "3000 bytes are lost on the way to the next bridge, although small frames arrive" [such frames leave a on a1 in pieces, which is slower]`},
		{100, 0, `b false "no answer from the next bridge" []`},
	} {
		trace := api.Trace{Course: api.Course{Size: c.size}}
		err := walk(&trace, func(course api.Course, hops int) (*api.TraceHop, error) {
			if hops == len(path)-1 && course.Size >= c.lostFrom {
				return nil, nil
			}
			hop := path[hops]
			return &hop, nil
		})
		last := trace.Hops[len(trace.Hops)-1]
		if got := fmt.Sprintf("%s %v %q %v", last.Bridge, trace.Reached, last.Stop, trace.Remarks); err != nil || got != c.want {
			t.Errorf("%d bytes give %s, %v", c.size, got, err)
		}
	}
}
