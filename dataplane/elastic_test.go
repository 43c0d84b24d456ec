package dataplane

import (
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

func TestASourceThatTakesOverLetsTheFormersFramesGoFirst(t *testing.T) {
	b := plainBridge()
	b.table.Ports[0].Carrier = true
	var order []byte
	b.nics[1].deliver = func(record []byte) { order = append(order, record[len(record)-1]) }
	holding := func(numbers ...byte) *source {
		ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { closeAll([]descriptor{descriptor(ends[0]), descriptor(ends[1])}) })
		for _, number := range numbers {
			if _, err := unix.Write(ends[1], slices.Concat(make([]byte, vnetLen), testFrame(60, 0), []byte{number})); err != nil {
				t.Fatal(err)
			}
		}
		return &source{port: b.plane.ports[0].Load(), kind: socketSource, fd: descriptor(ends[0])}
	}
	next := holding(3, 4)
	next.follows = holding(1, 2)
	if b.serve(next); !slices.Equal(order, []byte{1, 2, 3, 4}) {
		t.Errorf("they have left as %v", order)
	}
}
