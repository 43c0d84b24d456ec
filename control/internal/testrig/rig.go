// Package testrig lets a test run one part of the control plane without a network.
// It holds the three upper parts of one bridge, and plays its neighbours, which say what the test wants.
package testrig

import (
	"math/rand/v2"
	"testing"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/config/configfile"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// ID is the bridge's under test.
const ID ether.Addr = 0x0200_0000_0050

// Rig is one bridge. Nothing happens in it by itself.
type Rig struct {
	Facts  *env.Facts
	Wires  *wires.Part
	Tree   *tree.Part
	Island *island.Part
	// News is that of the last Settle.
	News island.News

	t         testing.TB
	followers []func(wires.Change)
}

// New returns a bridge without ports, with settings in TOML.
func New(t testing.TB, settings string) *Rig {
	t.Helper()
	parsed, err := configfile.Parse("settings", []byte("name = \"self\"\n"+settings))
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	r := &Rig{t: t, Facts: &env.Facts{Identity: env.Identity{ID: ID, Boot: 1000, Random: random.Uint64}, Settings: parsed, Now: 1}}
	r.Wires = wires.New(r.Facts)
	r.Tree = tree.New(r.Facts, &r.Wires.View)
	r.Island = island.New(r.Facts, &r.Wires.View, &r.Tree.View)
	r.followers = []func(wires.Change){r.Tree.Follow, r.Island.Follow}
	return r
}

// Attach adds a follower of the wires. It must come before the first port.
func (r *Rig) Attach(follow func(wires.Change)) { r.followers = append(r.followers, follow) }

// Follow hands on the changes of the wires.
func (r *Rig) Follow() {
	for _, change := range r.Wires.TakeChanges() {
		for _, follow := range r.followers {
			follow(change)
		}
	}
}

// Settle brings the tree and the island up to date.
func (r *Rig) Settle() {
	r.Follow()
	r.Tree.Run()
	r.News = r.Island.Update()
	for p := range r.Wires.CorePorts {
		r.Wires.Say(p, r.Island.LinkState(p))
	}
}

// Wait lets time pass. No neighbour is given up meanwhile.
func (r *Rig) Wait(d time.Duration) {
	r.Facts.Now = r.Facts.Now.Add(d)
	r.Tree.Advance()
}

// AddPort adds an interface with a carrier.
func (r *Rig) AddPort(name string) *wires.Port {
	id, _ := r.Wires.ReservePort()
	r.Wires.SetPort(id, netdev.Device{Name: name, Address: 0x0600_0000_0000 + ether.Addr(id), Carrier: true, MTU: 1500})
	r.Settle()
	return r.Wires.Port(id)
}

// SetCarrier takes a port's carrier away or gives it back.
func (r *Rig) SetCarrier(p *wires.Port, carrier bool) {
	device := p.Device()
	device.Carrier = carrier
	r.Wires.SetPort(p.ID(), device)
	r.Settle()
}

// EdgePorts are settings under which the ports named host… forward at once.
const EdgePorts = "[[port]]\nname = \"host*\"\nrole = \"access\"\nedge = true\n"
