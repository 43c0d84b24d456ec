package island

import (
	"cmp"
	"fmt"

	"bridged/control/internal/env"
	"bridged/control/internal/island/address"
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/hlmac"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// View is what the parts below may read.
type View struct {
	facts *env.Facts
	wires *wires.View
	tree  *tree.View

	place     *address.State
	ports     wires.Store[port]
	links     wires.Store[link]
	directory treehop.Directory
	twin      twinWatch
}

// Place is where this bridge stands in the tree of addresses.
type Place interface {
	Epoch() wire.Epoch
	Standing() address.Standing
	Node() hlmac.Node
	Depth() uint8
	Ancestors() wire.Lineage
	Links() []int
}

// Place returns the bridge's island and address.
func (v *View) Place() Place { return v.place }

// Mode is what a port has carried since the last Update. One that is not there is closed.
func (v *View) Mode(id forward.PortID) forward.Mode {
	if own := v.ports.At(id); own != nil {
		return own.mode
	}
	return forward.Closed
}

// IsBare reports whether a port forwards plain Ethernet.
func (v *View) IsBare(p *wires.Port) bool { return v.Mode(p.ID()) == forward.Bare }

// IsOpenEdge reports whether a port forwards, and has only hosts behind it.
func (v *View) IsOpenEdge(p *wires.Port) bool { return v.IsBare(p) && v.tree.Port(p).Edge() }

// StateChanges counts the changes of a port's mode.
func (v *View) StateChanges(p *wires.Port) uint64 { return v.ports.Of(p).stateChanges }

// IsBoundary reports whether both ends take a core link to lie between two islands.
func (v *View) IsBoundary(p *wires.Port) bool { return v.links.Of(p).boundary }

// LinkState is what this end has to say about a core link.
func (v *View) LinkState(p *wires.Port) wire.LinkState {
	state := v.tree.LinkState(p)
	state.Place = v.links.Of(p).place
	state.Place.SeesTwin = v.seesTwinOf(p.Link())
	state.Offer = v.links.Of(p).offer
	return state
}

// Overfull reports whether a core link has told of more members than fit.
func (v *View) Overfull(p *wires.Port) bool { return v.links.Of(p).overfull }

// Directory lists the members, this bridge included.
func (v *View) Directory() treehop.Directory { return v.directory }

// Member returns a line of the directory, or nil.
func (v *View) Member(id ether.Addr) *treehop.Entry { return v.directory.Find(id) }

// Towards returns the port that leads to another member along the tree, or NoPort.
func (v *View) Towards(id ether.Addr) forward.PortID {
	if member := v.Member(id); member != nil && member.Link != treehop.NoLink {
		return forward.PortID(member.Link)
	}
	return forward.NoPort
}

// Reaches reports whether another member has an ID.
func (v *View) Reaches(id ether.Addr) bool { return v.Towards(id) != forward.NoPort }

// Name is a member's, or empty.
func (v *View) Name(id ether.Addr) string {
	if member := v.Member(id); member != nil {
		return member.Name
	}
	return ""
}

// NameOrID spells a bridge for an admin, whether or not it is a member.
func (v *View) NameOrID(id ether.Addr) string { return cmp.Or(v.Name(id), id.String()) }

// Twin reports whether this bridge has yielded to an older one with its ID, and that one's name if known.
func (v *View) Twin() (name string, yielded bool) { return v.twin.name, v.twin.yielded }

// Find returns the ID of the member with a name or ID, or zero.
func (v *View) Find(name string) (ether.Addr, error) {
	var named []treehop.Entry
	for _, member := range v.Directory() {
		if member.Name == name {
			named = append(named, member)
		}
	}
	switch id, err := ether.ParseAddr(name); {
	case len(named) > 1:
		return 0, fmt.Errorf("%d bridges are named %s; give an ID, such as %v", len(named), name, named[0].ID)
	case len(named) == 1:
		return named[0].ID, nil
	case err == nil && v.Member(id) != nil:
		return id, nil
	default:
		return 0, nil
	}
}
