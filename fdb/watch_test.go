package fdb

import (
	"slices"
	"testing"
)

func TestTheWatcherHearsOfEachMoveAndRemovalOnceItShows(t *testing.T) {
	station, other := MakeKey(1, 1), MakeKey(1, 2)
	anywhere := func(Location) bool { return true }
	for name, test := range map[string]struct {
		change func(*Table)
		isTold bool
	}{
		"heard again":   {change: func(t *Table) { t.Learn(station, Local(0), 9, 0) }},
		"placed again":  {change: func(t *Table) { t.Place(station, Local(0), 9) }},
		"refreshed":     {change: func(t *Table) { t.Refresh(station, 9); t.Expire(10, 5) }},
		"a newcomer":    {change: func(t *Table) { t.Learn(other, Local(1), 9, 0) }},
		"heard beyond":  {isTold: true, change: func(t *Table) { t.Learn(station, Remote(7, 0, true), 9, 0) }},
		"placed beyond": {isTold: true, change: func(t *Table) { t.Place(station, Local(1), 9) }},
		"relocated":     {isTold: true, change: func(t *Table) { t.Relocate(Local(0), Away(0, false)) }},
		"pinned":        {isTold: true, change: func(t *Table) { t.Pin(station, Local(1)) }},
		"removed":       {isTold: true, change: func(t *Table) { t.Remove(station, anywhere) }},
		"flushed":       {isTold: true, change: func(t *Table) { t.Flush(anywhere) }},
		"aged":          {isTold: true, change: func(t *Table) { t.Expire(10, 5) }},
		"evicted":       {isTold: true, change: func(t *Table) { t.Learn(other, Local(0), 9, 0); t.Learn(other+1, Local(1), 9, 0) }},
	} {
		table := New(2)
		table.Learn(station, Local(0), 0, 0)
		var told []Key
		table.Watch(func(key Key) {
			if at, known := table.Lookup(key); known && at == Local(0) {
				t.Errorf("%s: told before the change", name)
			}
			told = append(told, key)
		})
		test.change(table)
		if slices.Equal(told, []Key{station}) != test.isTold || len(told) > 1 {
			t.Errorf("%s: told of %v", name, told)
		}
	}
}
