package report

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/policy"
)

// maxFlapNotes keeps a loop behind some port, which makes every station flap, from flooding the status.
const maxFlapNotes = 5

// starvedLag is where a lag stretches the default hold time to nearly a second.
const starvedLag = 50 * time.Millisecond

const maxAgeCure = "set max_age = 40 on the root, or make a bridge in the middle the root"

// addNote takes a problem and its cure.
type addNote func(problem, cure string)

func collect(noters ...func(addNote)) []api.Note {
	notes := []api.Note{}
	for _, noter := range noters {
		noter(func(problem, cure string) { notes = append(notes, api.Note{Problem: problem, Cure: cure}) })
	}
	return notes
}

// notes lists what is wrong, in plain words.
func (r *Part) notes() []api.Note { return append(r.ownNotes(), collect(r.noteLostBridges)...) }

// ownNotes leaves out what every member would say alike.
func (r *Part) ownNotes() []api.Note {
	return collect(r.noteBridge, r.notePorts, r.noteVanished, r.noteFlaps, r.noteGroups, r.noteReservations)
}

func (r *Part) notePorts(note addNote) {
	for p := range r.Wires.Ports {
		r.notePort(p, func(problem, cure string) { note(p.Name()+" "+problem, cure) })
	}
}

func (r *Part) noteBridge(note addNote) {
	s := r.Facts.Settings
	if name, yielded := r.Island.Twin(); yielded {
		note(fmt.Sprintf("%s had this bridge's ID %v first, so this duplicate keeps its core links closed", cmp.Or(name, "another daemon"), r.Facts.ID),
			"set a different id here and restart, or stop the other")
	}
	if r.Facts.Lag >= starvedLag && r.Facts.ShortOfMemory {
		note(fmt.Sprintf("the box is short of memory: the daemon keeps running more than %v late, so failures take longer to heal", starvedLag),
			"find the process that takes so much, and limit it")
	} else if r.Facts.Lag >= starvedLag {
		note(fmt.Sprintf("the daemon is short of CPU: it keeps running more than %v late, so failures take longer to heal", starvedLag),
			"give it a lower nice value or a core of its own, or take load off the box")
	}
	if s.KeyWarning != "" {
		note(s.KeyNote())
	}
	if i := r.Routes.Dissenter(); i >= 0 && s.ShortPaths == policy.ShortBalanced {
		g := r.Routes.Graph()
		name := r.Island.Name(ether.Addr(g.Bridges[i].ID))
		note(fmt.Sprintf("%s has path_sets = %d and weight_by_speed = %v, against %d and %v here, so the load is not balanced over the links",
			name, g.Adverts[i].PathSets, g.Adverts[i].Weighted, s.PathSets, s.WeightBySpeed),
			"give all bridges the same values")
	}
	if times := r.Tree.RootTimes(); times.MessageAge >= times.MaxAge {
		note(fmt.Sprintf("the root's word is %.0f s old here, the most that Max Age allows; ordinary switches beyond this bridge are cut off", times.MessageAge.Seconds()),
			maxAgeCure)
	}
}

func (r *Part) noteFlaps(note addNote) {
	named := map[[2]string]bool{}
	for _, station := range r.Stations.Flapping() {
		places := r.Stations.LastPlaces(station)
		one := r.placeName(places[0])
		other := r.placeName(places[1])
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

func (r *Part) placeName(at fdb.Location) string {
	if at.IsRemote() {
		return cmp.Or(r.Island.Name(ether.Addr(at.Bridge())), "another bridge")
	}
	return r.Wires.PortName(forward.PortID(at.Port()))
}

func (r *Part) noteReservations(note addNote) {
	for _, booking := range r.Reservations.Bookings() {
		if booking.State == api.Degraded {
			problem, cure, _ := strings.Cut(booking.Reason, "; ")
			note(fmt.Sprintf("reservation %d is degraded, and its frames go unreserved: %s", booking.ID, problem), cure)
		}
	}
}
