package table_test

import (
	"reflect"
	"slices"
	"testing"

	"bridged/control/internal/table"
	"bridged/control/internal/testrig"
	"bridged/hlmac"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	b ether.Addr = 0x0200_0000_0060
	c ether.Addr = 0x0200_0000_0070
)

func build(l *testrig.Lower) *forward.Table {
	l.Route()
	sources := l.Sources()
	return table.Build(&sources)
}

func TestEachPortHasTheEntryOfItsKind(t *testing.T) {
	r := testrig.New(t, testrig.EdgePorts+"pvid = 5\n[[port]]\nname = \"b\"\nrole = \"core\"\npvid = 6")
	l := r.Lower()
	host := r.AddPort("host").ID()
	child := r.Child("b", b).Port
	listening := r.AddPort("new").ID()
	got := build(l)
	if entry := got.Port(host); !entry.Edge || entry.PVID != 5 || entry.TakesAllGroups {
		t.Errorf("the edge port is %+v", entry)
	}
	if entry := got.Port(child.ID()); !entry.Core || entry.PVID != 0 || entry.Neighbor != child.Link().NeighborNIC() {
		t.Errorf("the core link is %+v", entry)
	}
	if entry := got.Port(listening); !entry.Undecided || entry.Mode != forward.Closed {
		t.Errorf("the new port is %+v", entry)
	}
	if !slices.Equal(got.BarePorts, []forward.PortID{host}) || !slices.Equal(got.TreePorts, []forward.PortID{child.ID()}) {
		t.Errorf("bare %v, tree %v", got.BarePorts, got.TreePorts)
	}
	if !reflect.DeepEqual(got, build(l)) {
		t.Error("the same parts give another table")
	}
}

func TestTheParentIsNoChild(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	parent := r.Connect("b", b)
	child := r.Connect("c", c)
	prefix, _ := hlmac.Compact.Node(hlmac.Prefix{}, 1).Child(1)
	parent.BeRoot(wire.Offer{Status: wire.OfferGranted, Prefix: prefix, Ancestors: wire.Lineage("").With(b)})
	got := build(l)
	if got.Parent != parent.Port.ID() || got.Depth != 1 || !slices.Equal(got.Children, []forward.PortID{forward.NoPort, child.Port.ID()}) {
		t.Errorf("parent %v, depth %d, children %v", got.Parent, got.Depth, got.Children)
	}
}

func TestAMirrorCopiesWhatItNamesWhileItHasACarrier(t *testing.T) {
	r := testrig.New(t, "[[port]]\nname = \"eth0\"\nmirror = [\"eth*\"]")
	l := r.Lower()
	r.AddPort("other")
	mirror := r.AddPort("eth0")
	watched := r.AddPort("eth1")
	for id, entry := range build(l).Ports {
		want := forward.PortID(id) == watched.ID()
		if entry.Mirrored != want || want && entry.MirroredTo != mirror.ID() {
			t.Errorf("port %d is %+v", id, entry)
		}
	}
	r.SetCarrier(mirror, false)
	if build(l).Port(watched.ID()).Mirrored {
		t.Error("frames are copied to a port without carrier")
	}
}
