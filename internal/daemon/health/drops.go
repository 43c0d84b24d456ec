package health

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"bridged/dataplane/fallback"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/daemon/ports"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// Dataplane tells what its ports have dropped, and what they do without.
type Dataplane interface {
	Counters(forward.PortID) api.Counters
	Refused(forward.PortID) (frames uint64, last ether.VLAN)
	Loudest(forward.PortID) (forward.Origin, ether.Addr)
	Fallbacks(forward.PortID) fallback.Causes
	Table() *forward.Table
}

// Drops makes the notes about the dataplane.
type Drops struct {
	plane Dataplane
	// routes names the other members.
	routes func() []api.Route
	watch  dropWatch
}

// WatchDrops returns them for one Monitor.
func WatchDrops(plane Dataplane, routes func() []api.Route) *Drops {
	return &Drops{plane: plane, routes: routes, watch: dropWatch{}}
}

func (d *Drops) notes(open *ports.Snapshot, now time.Time) (notes []api.Note) {
	maps.DeleteFunc(d.watch, func(name string, _ *portDrops) bool { return !open.Has(name) })
	for _, port := range open.Ports {
		counters := d.plane.Counters(port.ID)
		var urgent []forward.Reason
		if reason := forward.VLANFiltered.String(); counters.Drops[reason] > 0 {
			counters.Drops[reason], _ = d.plane.Refused(port.ID)
			if dropsTags(port, open.Settings) {
				urgent = append(urgent, forward.VLANFiltered)
			}
		}
		notes = append(notes, fallbackNotes(port.Name, d.plane.Fallbacks(port.ID))...)
		findings := d.watch.look(now, port.Name, port.MTU, counters, urgent...)
		isShedding := slices.ContainsFunc(findings, func(f dropFinding) bool { return f.reason == forward.FloodShed })
		for _, found := range findings {
			// The source of the floods is the cause of an overflow, and not the port that they come by.
			if found.reason != forward.RingFull || !isShedding {
				notes = append(notes, d.note(port, found.reason, open.Settings).Counted(found.count))
			}
		}
	}
	return notes
}

// dropsTags finds the guest port that has no VLAN settings. Its guest may have relied on its tags.
func dropsTags(port ports.Port, settings *config.Settings) bool {
	isDecided := settings.Declared(port.Name).Port.Trunk != config.Auto
	return !isDecided && settings.PortOn(port.Device).IsUntaggedOnly()
}

func (d *Drops) note(port ports.Port, reason forward.Reason, settings *config.Settings) api.Note {
	note := dropAdvices[reason].note(port.Name)
	switch reason {
	case forward.Offload:
		note.Cure = cmp.Or(port.OffloadCure, note.Cure)
	case forward.RingFull:
		if cause := d.plane.Fallbacks(port.ID)[fallback.SmallBuffers]; cause != nil {
			note.Cure += fmt.Sprintf("; also raise net.core.rmem_max, which limits its socket's buffer: %v", cause)
		}
	case forward.FloodShed:
		return d.floodNote(port)
	case forward.VLANFiltered:
		_, vlan := d.plane.Refused(port.ID)
		if dropsTags(port, settings) {
			note.Problem = port.Name + " is a guest port without VLAN settings, and drops its guest's tagged frames"
			note.Cure = fmt.Sprintf("if the guest may use VLAN %d, which the last one was in, set tagged = [%[1]d], or trunk = true for all VLANs; if not, set trunk = false", vlan)
		} else if vlan != 0 {
			note.Cure = fmt.Sprintf("add VLAN %d, which the last one was in, to its tagged, or stop the other end from sending them", vlan)
		}
	default:
	}
	return note
}

// floodNote names the port by which the floods have entered the network, at this bridge or another.
func (d *Drops) floodNote(port ports.Port) api.Note {
	origin, station := d.plane.Loudest(port.ID)
	source := port.Name
	if origin.Bridge() != d.plane.Table().Self {
		source = fmt.Sprintf("port %d of %s", origin.Port()+1, d.memberName(origin.Bridge()))
	}
	note := dropAdvices[forward.FloodShed].note(source)
	note.Cure += fmt.Sprintf("; bridged find %v locates the sender of the last one", station)
	return note
}

// memberName falls back on the ID of a bridge that has left.
func (d *Drops) memberName(id ether.Addr) string {
	for _, route := range d.routes() {
		if route.ID == id {
			return route.Name
		}
	}
	return id.String()
}
