package stream

import (
	"cmp"
	"iter"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Diff walks what a neighbour was told and what it should know, both sorted by
// ID, and yields each ID's two entries. A missing one is nil.
func Diff[T comparable](told, want []T, id func(*T) ether.Addr) iter.Seq2[*T, *T] {
	return func(yield func(before, after *T) bool) {
		for i, j := 0, 0; i < len(told) || j < len(want); {
			toldID := idAt(told, i, id)
			wantID := idAt(want, j, id)
			var before, after *T
			if toldID <= wantID {
				before = &told[i]
				i++
			}
			if wantID <= toldID {
				after = &want[j]
				j++
			}
			if !yield(before, after) {
				return
			}
		}
	}
}

// beyond is above every ID.
const beyond ether.Addr = 1 << 48

func idAt[T comparable](entries []T, i int, id func(*T) ether.Addr) ether.Addr {
	if i == len(entries) {
		return beyond
	}
	return id(&entries[i])
}

// IsSame reports whether two lists that never change are one and the same, so that Diff would find nothing.
func IsSame[T comparable](a, b []T) bool {
	return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0])
}

// Apply is the receiving side of Diff. It keeps heard sorted by ID and within
// wire.MaxBridges, and reports whether everything fitted.
func Apply[T comparable](heard *[]T, put []T, gone []ether.Addr, id func(T) ether.Addr) (fitted bool) {
	entries := remove(*heard, gone, id)
	var fresh []T
	fitted = true
	for _, entry := range put {
		if i, found := Find(entries, id(entry), id); found {
			entries[i] = entry
			continue
		}
		switch i, found := Find(fresh, id(entry), id); {
		case found:
			fresh[i] = entry
		case len(entries)+len(fresh) < wire.MaxBridges:
			fresh = slices.Insert(slices.Grow(fresh, len(put)-len(fresh)), i, entry)
		default:
			fitted = false
		}
	}
	*heard = merge(entries, fresh, id)
	return fitted
}

// remove moves each entry at most once, however many go.
func remove[T comparable](entries []T, gone []ether.Addr, id func(T) ether.Addr) []T {
	if len(gone) == 0 {
		return entries
	}
	gone = slices.Clone(gone)
	slices.Sort(gone)
	kept := entries[:0]
	rest := entries
	for _, key := range gone {
		if i, found := Find(rest, key, id); found {
			kept = append(kept, rest[:i]...)
			rest = rest[i+1:]
		}
	}
	kept = append(kept, rest...)
	if len(kept) < cap(kept)/4 {
		return slices.Clone(kept) // a link that once led to the whole island need not keep the room
	}
	return kept
}

// merge adds sorted entries with new IDs. It works from the back, and so moves each old one at most once.
func merge[T comparable](entries, fresh []T, id func(T) ether.Addr) []T {
	unmoved := len(entries)
	entries = append(entries, fresh...)
	for before, entry := range slices.Backward(fresh) {
		at, _ := Find(entries[:unmoved], id(entry), id)
		copy(entries[at+before+1:], entries[at:unmoved])
		entries[at+before] = entry
		unmoved = at
	}
	return entries
}

// Find searches entries that are sorted by ID.
func Find[T comparable](entries []T, key ether.Addr, id func(T) ether.Addr) (int, bool) {
	return slices.BinarySearchFunc(entries, key, func(entry T, key ether.Addr) int { return cmp.Compare(id(entry), key) })
}
