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
	for _, key := range gone {
		if i, found := Find(*heard, key, id); found {
			*heard = slices.Delete(*heard, i, i+1)
		}
	}
	fitted = true
	for _, entry := range put {
		switch i, found := Find(*heard, id(entry), id); {
		case found:
			(*heard)[i] = entry
		case len(*heard) < wire.MaxBridges:
			*heard = slices.Insert(*heard, i, entry)
		default:
			fitted = false
		}
	}
	return fitted
}

// Find searches entries that are sorted by ID.
func Find[T comparable](entries []T, key ether.Addr, id func(T) ether.Addr) (int, bool) {
	return slices.BinarySearchFunc(entries, key, func(entry T, key ether.Addr) int { return cmp.Compare(id(entry), key) })
}
