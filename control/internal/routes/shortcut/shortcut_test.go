package shortcut

import (
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
)

const (
	nearLink, farLink = 1, 2

	target, onBoth, onFar, elsewhere ether.Addr = 10, 11, 12, 13
)

func twoLinks() *Table {
	table := New()
	table.SetPath(nearLink, Path{{NIC: onBoth}})
	table.SetPath(farLink, Path{{NIC: onFar}, {NIC: onBoth}})
	return table
}

func TestTheNeighborFurthestAlongTheTreeWins(t *testing.T) {
	table := twoLinks()
	for i, heard := range []struct {
		link     int
		receiver ether.Addr
		changes  bool
		want     int
	}{
		{link: nearLink, receiver: onBoth, changes: true, want: nearLink},
		{link: farLink, receiver: elsewhere, want: nearLink},
		{link: farLink, receiver: onFar, changes: true, want: farLink},
		{link: nearLink, receiver: onBoth, want: farLink},
	} {
		changed := table.Overhear(0, heard.link, heard.receiver, target)
		if s, _ := table.To(target); changed != heard.changes || s.Link != heard.want {
			t.Errorf("after frame %d the shortcut is %+v, changed: %v", i, s, changed)
		}
	}
}

func TestAShortcutEndsWithItsPathOrByAge(t *testing.T) {
	table := twoLinks()
	table.Overhear(0, farLink, onFar, target)
	if table.SetPath(nearLink, nil) || !table.SetPath(farLink, Path{{NIC: onFar}}) {
		t.Error("a change of its own path, and only that, must end a shortcut")
	}
	table.Overhear(0, farLink, onFar, target)
	isSound := func(ether.Addr, Shortcut) bool { return true }
	agesAt := table.Keep(0, time.Second, isSound)
	table.Keep(agesAt, time.Second, isSound)
	if _, found := table.To(target); found || agesAt != mono.Time(time.Second) {
		t.Errorf("it ages at %v, and is still there: %v", agesAt, found)
	}
}
