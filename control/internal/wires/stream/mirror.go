package stream

import (
	"cmp"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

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
