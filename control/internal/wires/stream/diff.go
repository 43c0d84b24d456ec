package stream

import "bridged/internal/frame/ether"

// Diff compares what a neighbour was told with what it should know, both sorted
// by ID, and returns the entries to send and the IDs to withdraw.
func Diff[T comparable](told, want []T, id func(T) ether.Addr) (put []T, gone []ether.Addr) {
	for len(told) > 0 || len(want) > 0 {
		switch {
		case len(want) == 0 || len(told) > 0 && id(told[0]) < id(want[0]):
			gone = append(gone, id(told[0]))
			told = told[1:]
		case len(told) == 0 || id(want[0]) < id(told[0]):
			put = append(put, want[0])
			want = want[1:]
		default:
			if told[0] != want[0] {
				put = append(put, want[0])
			}
			told = told[1:]
			want = want[1:]
		}
	}
	return put, gone
}
