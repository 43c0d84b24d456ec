// Package notes says in plain words what is wrong with a bridge, and what to do about it. It keeps no state.
package notes

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"bridged/control/internal/report/roster"
	"bridged/control/internal/report/samples"
	"bridged/control/internal/report/switches"
	"bridged/control/internal/stations/snoop"
	"bridged/control/internal/table"
	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/frame/ether"
	"bridged/internal/policy"
)

// maxFlapNotes keeps a loop behind some port, which makes every station flap, from flooding the status.
const maxFlapNotes = 5

// starvedLag is where a lag stretches the default hold time to nearly a second.
const starvedLag = 50 * time.Millisecond

const maxAgeCure = "set max_age = 40 on the root, or make a bridge in the middle the root"

// Checker looks the parts over.
type Checker struct {
	table.Sources
	Switches *switches.Part
	Roster   *roster.Part
	Samples  *samples.Part
}

// addNote takes a problem and its cure.
type addNote func(problem, cure string)

func collect(noters ...func(addNote)) []api.Note {
	notes := []api.Note{}
	for _, noter := range noters {
		noter(func(problem, cure string) { notes = append(notes, api.Note{Problem: problem, Cure: cure}) })
	}
	return notes
}

// Own lists the problems of this bridge.
func (c *Checker) Own() []api.Note {
	return collect(c.noteBridge, c.notePorts, c.noteUplinks, c.noteVanished, c.noteFlaps, c.noteGroups, c.noteReservations)
}

// OfIsland lists the problems that every member would name alike.
func (c *Checker) OfIsland() []api.Note { return collect(c.noteLostBridges) }

func (c *Checker) notePorts(note addNote) {
	for p := range c.Wires.Ports {
		c.notePort(p, func(problem, cure string) { note(p.Name()+" "+problem, cure) })
	}
}

func (c *Checker) noteBridge(note addNote) {
	s := c.Facts.Settings
	if name, yielded := c.Island.Twin(); yielded {
		note(fmt.Sprintf("%s had this bridge's ID %v first, so this duplicate keeps its core links closed", cmp.Or(name, "another daemon"), c.Facts.ID),
			"set a different id here and restart, or stop the other")
	}
	if c.Facts.Lag >= starvedLag && c.Facts.ShortOfMemory {
		note(fmt.Sprintf("the box is short of memory: the daemon keeps running more than %v late, so failures take longer to heal", starvedLag),
			"find the process that takes so much, and limit it")
	} else if c.Facts.Lag >= starvedLag {
		note(fmt.Sprintf("the daemon is short of CPU: it keeps running more than %v late, so failures take longer to heal", starvedLag),
			"give it a lower nice value or a core of its own, or take load off the box")
	}
	if s.KeyWarning != "" {
		note(s.KeyNote())
	}
	if i := c.Routes.Dissenter(); i >= 0 && s.ShortPaths == policy.ShortBalanced {
		g := c.Routes.Graph()
		name := c.Island.Name(ether.Addr(g.Bridges[i].ID))
		note(fmt.Sprintf("%s has path_sets = %d and weight_by_speed = %v, against %d and %v here, so the load is not balanced over the links",
			name, g.Adverts[i].PathSets, g.Adverts[i].Weighted, s.PathSets, s.WeightBySpeed),
			"give all bridges the same values")
	}
	if times := c.Tree.RootTimes(); times.MessageAge >= times.MaxAge {
		note(fmt.Sprintf("the root's word is %.0f s old here, the most that Max Age allows; ordinary switches beyond this bridge are cut off", times.MessageAge.Seconds()),
			maxAgeCure)
	}
}

func (c *Checker) noteFlaps(note addNote) {
	named := map[[2]string]bool{}
	for _, station := range c.Stations.Flapping() {
		places := c.Stations.LastPlaces(station)
		one := c.Stations.PlaceName(places[0])
		other := c.Stations.PlaceName(places[1])
		between := [2]string{min(one, other), max(one, other)}
		if named[between] {
			continue // so that one host's stations hide no others
		}
		named[between] = true
		note(fmt.Sprintf("the station %v is flapping between %s and %s, so its moves are no longer announced", ether.Addr(station.Address()), between[0], between[1]),
			"look for two hosts with that address, or for a loop through a switch without spanning tree")
		if len(named) == maxFlapNotes {
			return
		}
	}
}

func (c *Checker) noteReservations(note addNote) {
	for id, err := range c.Reservations.Degraded {
		cause, cure := problem.Split(err)
		note(fmt.Sprintf("reservation %d is degraded, and its frames go unreserved: %s", id, cause), cure)
	}
}

func (c *Checker) noteGroups(note addNote) {
	for _, name := range c.Wires.PortNames(c.Stations.Overflowing()) {
		note(fmt.Sprintf("%s gets every multicast group, since its hosts have joined more than fit: %d on a guest port, and %d on all ports", name, snoop.MaxGuestEntries, snoop.MaxEntries),
			"find the host that joins so many with bridged show multicast")
	}
}

func (c *Checker) noteLostBridges(note addNote) {
	lost := c.Roster.Lost()
	if len(lost) == 0 {
		return
	}
	var names []string
	for _, b := range lost {
		names = append(names, b.Name)
	}
	slices.Sort(names)
	const cure = "bridged show topology names the links that are lost; for a box that is gone for good, run bridged reload on its neighbours"
	note(fmt.Sprintf("core links no longer reach %s, since %s", api.Names(names), api.Stamp(lost[0].Since)), cure)
}
