// Package reservations is the part of the control plane that keeps reserved paths
// between stations, with the protocol of package reserve.
//
// It reads the wires, the island, the routes and the stations. What it changes comes out of Run.
package reservations

import (
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/routes"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/stations"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// locateInterval is how soon a reservation notices a move that only the dataplane has seen.
const locateInterval = 100 * time.Millisecond

// Part owns the reservations that were made here, the streams that start here, and the links' channels.
type Part struct {
	View
	config reserve.Config
	// mapped is the graph that the node's map was made from.
	mapped *linkstate.Graph
	// usesChanged is set until Run has reported it.
	usesChanged bool
}

// Outcome is what a Run has brought about.
type Outcome struct {
	// Changed is set if the loads, the mappings or the streams may have changed.
	Changed  bool
	Signals  []wire.Signal
	Messages []Message
}

// Message is for the neighbour on a core link.
type Message struct {
	Port *wires.Port
	Body []byte
}

// New returns a part with the reservations of the settings.
func New(facts *env.Facts, wiring *wires.View, members *island.View, routing *routes.View, hosts *stations.View) *Part {
	r := &Part{
		View: View{
			facts:    facts,
			wires:    wiring,
			island:   members,
			routes:   routing,
			stations: hosts,
			labels:   wires.PerLink[wire.Label](),
			uses:     map[wire.ReservationID]*use{},
		},
		config: reserve.DefaultConfig(),
	}
	r.node = reserve.New(facts.ID, r.config, facts.Random())
	r.node.Finished = r.countPath
	r.Configure()
	return r
}

func (r *Part) countPath(_ *reserve.Reservation, cause reserve.Cause, succeeded bool) {
	if succeeded {
		r.pathChanges[cause]++
	}
}

// Follow takes a change of the wires.
func (r *Part) Follow(change wires.Change) {
	if change.Kind == wires.LinkEnded {
		r.node.RemoveLink(*r.labels.Of(change.Port))
	}
	r.labels.Follow(change)
	switch label := r.labels.Of(change.Port); {
	case change.Kind == wires.LinkBegan:
		*label = r.node.AddLink()
	case change.Kind == wires.Updated && label != nil:
		r.node.SetReservable(*label, reservable(change.Port))
	}
}

// reservable is in kbit/s.
func reservable(p *wires.Port) uint32 {
	return uint32(p.Settings().ReservableAt(p.Speed()) / 1000)
}

// Advance moves the protocol's time on to the present.
func (r *Part) Advance() { r.node.SetTime(r.facts.Now) }

// Receive takes a message from a core link, and returns a reason if it was refused.
func (r *Part) Receive(p *wires.Port, body []byte) forward.Reason {
	message, err := wire.ParseReserve(body)
	if err != nil {
		return forward.Malformed
	}
	fitted := r.node.Receive(*r.labels.Of(p), message)
	if !fitted {
		return forward.TableFull
	}
	return forward.NoDrop
}

// Run follows the graph and the stations, and acts on the messages and timers so far.
func (r *Part) Run() Outcome {
	r.followGraph()
	for _, own := range r.owned {
		r.locate(own)
	}
	r.node.Run()
	signals := r.tellSources()
	r.expireUses()
	outcome := Outcome{Changed: r.usesChanged || r.node.Changed, Signals: signals, Messages: r.takeMessages()}
	r.usesChanged = false
	r.node.Changed = false
	return outcome
}

// Deadline is when Run next has something to do.
func (r *Part) Deadline() mono.Time {
	if len(r.owned) == 0 && len(r.uses) == 0 {
		return r.node.Deadline()
	}
	lastBeat := r.facts.Now - r.facts.Now%mono.Time(locateInterval)
	return min(r.node.Deadline(), lastBeat.Add(locateInterval))
}

func (r *Part) followGraph() {
	g := r.routes.Graph()
	if len(r.owned) == 0 || g == r.mapped {
		return
	}
	m := &reserve.Map{}
	for i, l := range g.Links {
		a := ether.Addr(g.Bridges[l.A].ID)
		z := ether.Addr(g.Bridges[l.B].ID)
		m.Set(reserve.Arc{From: a, To: z, Label: g.Ends[i][0].Label}, g.Ends[i][0].Load)
		m.Set(reserve.Arc{From: z, To: a, Label: g.Ends[i][1].Label}, g.Ends[i][1].Load)
	}
	r.mapped = g
	r.node.SetMap(m)
}

func (r *Part) takeMessages() (messages []Message) {
	for _, m := range r.node.Outbox {
		for p := range r.wires.CorePorts {
			if *r.labels.Of(p) == m.Link {
				messages = append(messages, Message{Port: p, Body: m.Encode()})
			}
		}
	}
	r.node.Outbox = nil
	return messages
}
