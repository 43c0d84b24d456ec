package forward

import (
	"maps"
	"reflect"
	"slices"

	"bridged/fdb"
	"bridged/internal/policy"
)

// A dry run is a decision on a frame that stands for a whole conversation. It changes nothing.
// Its verdict shows a move if a real frame would change the database, and is Policed if that would be metered.

// dryRunLearn is learn for a dry run.
func (v *Verdict) dryRunLearn(stations *fdb.Table, station fdb.Key, at fdb.Location) {
	known, isKnown := stations.Lookup(station)
	isPinnedThere := known.IsStatic() && at == fdb.Local(known.Port())
	v.Moved = !isKnown || known != at && !isPinnedThere
}

// DependsOnSet reports whether other flows of a frame's conversation may take other links.
func (t *Table) DependsOnSet(in *Arrival, v *Verdict) bool {
	if len(v.Wrapped) == 0 || in.Alias == nil && t.Spread != policy.SpreadFlow {
		return false
	}
	egress := t.Members[v.Header.Egress]
	if egress == nil || egress.Balanced == nil {
		return false
	}
	sets := egress.Balanced.Sets[:t.PathSets]
	return slices.ContainsFunc(sets, func(out PortID) bool { return out != sets[0] })
}

// Change says which verdicts on known unicast frames may differ between two tables.
type Change struct {
	old, new *Table
	// routes concerns all frames that come or go by a core link.
	routes, everything, anyPort bool
}

// ChangeFrom compares the table with an earlier one. A field that it does not know of counts for the routes.
func (t *Table) ChangeFrom(old *Table) Change {
	c := Change{old: old, new: t}
	c.everything = t.Self != old.Self || !maps.EqualFunc(t.Streams, old.Streams, func(a, b *Stream) bool { return a.Egress == b.Egress })
	for id := range PortID(max(len(t.Ports), len(old.Ports))) {
		if c.hasChanged(id) {
			c.anyPort = true
			c.routes = c.routes || t.Port(id).Core || old.Port(id).Core
		}
	}
	c.routes = c.routes || !reflect.DeepEqual(t.routesOnly(), old.routesOnly())
	return c
}

func (t *Table) routesOnly() *Table {
	rest := *t
	rest.Expires = 0
	rest.Ports = nil
	rest.BarePorts = nil
	rest.Streams = nil
	rest.Multicast = nil
	rest.Bindings = nil
	return &rest
}

func (c *Change) hasChanged(id PortID) bool { return *c.old.Port(id) != *c.new.Port(id) }

// IsNone holds for a renewed lease.
func (c *Change) IsNone() bool { return !c.routes && !c.everything && !c.anyPort }

// Concerns reports whether frames that went from one port to another need a new verdict.
func (c *Change) Concerns(in, out PortID) bool {
	usesCore := c.old.Port(in).Core || c.old.Port(out).Core
	return c.everything || c.routes && usesCore || c.hasChanged(in) || c.hasChanged(out)
}
