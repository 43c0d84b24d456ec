package stream

import (
	"iter"

	"bridged/internal/frame/ether"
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
