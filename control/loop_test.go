package control

import (
	"log/slog"
	"math/rand/v2"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// watchedPlane shows each table as it is published.
type watchedPlane struct {
	Dataplane
	onPublish func(*forward.Table)
}

func (p *watchedPlane) Publish(table *forward.Table) { p.onPublish(table) }
func (p *watchedPlane) Send(forward.ControlFrame)    {}

func TestAStationIsAwayBeforeItsPortCloses(t *testing.T) {
	stations := fdb.New(16)
	b := New(Identity{ID: 2, Boot: 1, Random: rand.New(rand.NewPCG(1, 0)).Uint64}, config.Default(), stations, 0)
	plane := &watchedPlane{onPublish: func(*forward.Table) {}}
	loop := NewLoop(b, plane, slog.New(slog.DiscardHandler))
	device := netdev.Device{Name: "eth1", Address: 2, Carrier: true, MTU: 1500}
	b.SetPort(0, device)
	for b.facts.Now < mono.Time(10*time.Second) { // by which it is an edge port
		b.Advance(loop.step())
	}
	station := fdb.MakeKey(1, 4)
	stations.Place(station, fdb.Local(0), b.facts.Now.Seconds())

	var closed, away bool
	plane.onPublish = func(table *forward.Table) {
		at, _ := stations.Lookup(station)
		closed = table.Port(0).Mode != forward.Bare
		away = at.IsAway()
	}
	device.Carrier = false
	b.SetPort(0, device)
	loop.step()
	if !closed || !away {
		t.Errorf("as the table was published: closed %v, away %v", closed, away)
	}
}
