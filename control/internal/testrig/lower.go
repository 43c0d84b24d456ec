package testrig

import (
	"bridged/control/internal/island"
	"bridged/control/internal/loops"
	"bridged/control/internal/report"
	"bridged/control/internal/reservations"
	"bridged/control/internal/routes"
	"bridged/control/internal/stations"
	"bridged/control/internal/table"
	"bridged/control/internal/uplinks"
	"bridged/fdb"
	"bridged/internal/frame/wire"
)

// Lower attaches the routes, the stations, the reservations, the loops and the uplinks, for a test of a part
// that reads them all. They follow the wires, and the test runs what else it needs.
func (r *Rig) Lower() *Lower {
	l := &Lower{rig: r, Database: fdb.New(64)}
	l.Routes = routes.New(r.Facts, &r.Wires.View, &r.Tree.View, &r.Island.View)
	l.Stations = stations.New(r.Facts, &r.Wires.View, &r.Tree.View, &r.Island.View, l.Database)
	l.Reservations = reservations.New(r.Facts, &r.Wires.View, &r.Island.View, &l.Routes.View, &l.Stations.View)
	l.Loops = loops.New(r.Facts, &r.Wires.View, &r.Tree.View)
	l.Uplinks = uplinks.New(r.Facts, &r.Wires.View, &r.Tree.View, &r.Island.View, &l.Routes.View, &l.Loops.View, l.Database)
	r.Attach(l.Uplinks.Follow)
	r.Attach(l.Loops.Follow)
	r.Attach(l.Routes.Follow)
	r.Attach(l.Stations.Follow)
	r.Attach(l.Reservations.Follow)
	return l
}

// Lower holds the parts below the island.
type Lower struct {
	Routes       *routes.Part
	Stations     *stations.Part
	Reservations *reservations.Part
	Loops        *loops.Part
	Uplinks      *uplinks.Part
	Database     *fdb.Table

	rig *Rig
}

// Report attaches one.
func (l *Lower) Report() *report.Reporter {
	reporter := report.New(l.Sources())
	l.rig.Attach(reporter.Events.Follow)
	l.rig.Attach(reporter.Switches.Follow)
	return reporter
}

// Route brings the routes in line with the island.
func (l *Lower) Route() {
	l.Routes.TellUplinks(l.Uplinks.Update())
	l.Routes.Update(island.News{Directory: true}, l.Reservations.Load)
}

// Sources returns the views of all parts.
func (l *Lower) Sources() table.Sources {
	return table.Sources{
		Facts:        l.rig.Facts,
		Wires:        &l.rig.Wires.View,
		Tree:         &l.rig.Tree.View,
		Island:       &l.rig.Island.View,
		Routes:       &l.Routes.View,
		Stations:     &l.Stations.View,
		Reservations: &l.Reservations.View,
		Loops:        &l.Loops.View,
		Uplinks:      &l.Uplinks.View,
	}
}

// Advertise gives the link state that a neighbour has only this link, at its port 1.
func (l *Lower) Advertise(n *Neighbor, pathSets uint8) {
	content := wire.AdvertContent{
		Bridge: wire.AdvertBridge{PathSets: pathSets, RootPort: 1},
		Links:  []wire.AdvertLink{{Port: 1, PortName: "self", Neighbor: ID, TheirPort: n.Port.Number(), Cost: n.Port.Cost()}},
	}
	advert := wire.Advert{AdvertKey: wire.AdvertKey{Origin: n.ID}, Sequence: uint64(l.rig.Facts.Now), Body: content.Body()}
	l.Routes.Receive(n.Port, &wire.Records{Adverts: []wire.Advert{advert}})
	l.Route()
}
