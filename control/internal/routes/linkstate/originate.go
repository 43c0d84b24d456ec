package linkstate

import (
	"slices"

	"bridged/internal/frame/wire"
)

// Originate sets this bridge's own link state, and reports whether that has changed. The links are sorted by port,
// and there are at most wire.MaxUplinks uplinks.
func (d *Database) Originate(own wire.AdvertContent) (changed bool) {
	parts := split(own)
	first, _ := d.search(wire.AdvertKey{Origin: d.self})
	for _, old := range d.entries[first:] {
		if old.place.origin() != d.self {
			break
		}
		if !slices.ContainsFunc(parts, func(p part) bool { return p.number == old.place.part() }) {
			parts = append(parts, part{number: old.place.part()})
		}
	}
	for _, p := range parts {
		key := wire.AdvertKey{Origin: d.self, Part: p.number}
		old, found := d.content(key)
		if !found || !old.Equal(&p.AdvertContent) {
			d.issue(key, p.AdvertContent)
			changed = true
		}
	}
	return changed
}

type part struct {
	number uint8
	wire.AdvertContent
}

// split leaves out the parts that would be empty.
func split(own wire.AdvertContent) []part {
	parts := []part{{AdvertContent: wire.AdvertContent{Bridge: own.Bridge}}}
	for _, link := range own.Links {
		if number := uint8(link.Port / wire.PortsInPart); number != parts[len(parts)-1].number {
			parts = append(parts, part{number: number})
		}
		last := &parts[len(parts)-1]
		last.Links = append(last.Links, link)
	}
	number := uint8(wire.FirstTroublePart)
	for troubles := range slices.Chunk(own.Troubles[:min(len(own.Troubles), wire.MaxTroubles)], wire.TroublesInPart) {
		parts = append(parts, part{number: number, AdvertContent: wire.AdvertContent{Troubles: troubles}})
		number++
	}
	number = wire.FirstUplinkPart
	for uplinks := range slices.Chunk(own.Uplinks, wire.UplinksInPart) {
		parts = append(parts, part{number: number, AdvertContent: wire.AdvertContent{Uplinks: uplinks}})
		number++
	}
	return parts
}
