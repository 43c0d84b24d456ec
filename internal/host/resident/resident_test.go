package resident

import (
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

func residentBytes(t *testing.T) int {
	t.Helper()
	self, err := procfs.Self()
	if err != nil {
		t.Fatal(err)
	}
	stat, err := self.Stat()
	if err != nil {
		t.Fatal(err)
	}
	return stat.ResidentMemory()
}

func TestLockedMemoryIsTakenOnlyWhenUsedAndIsGivenBack(t *testing.T) {
	const size = 128 << 20
	if err := Lock(); err != nil {
		t.Skip(err)
	}
	defer func() { _ = unix.Munlockall() }()
	before := residentBytes(t)
	block := make([]byte, size)
	if grown := residentBytes(t) - before; grown > size/2 {
		t.Errorf("memory that is not used takes %d bytes", grown)
	}
	for i := 0; i < size; i += 4096 {
		block[i] = 1
	}
	used := residentBytes(t)
	runtime.KeepAlive(block)
	debug.FreeOSMemory()
	if freed := used - residentBytes(t); freed < size/2 {
		t.Errorf("only %d bytes are given back", freed)
	}
}

func TestAShortageIsToldByStallsOrFaultsAndEnds(t *testing.T) {
	start := time.Now()
	for name, test := range map[string]struct {
		next    sample
		isShort bool
	}{
		"a calm box": {sample{majorFaults: 1003, stalled: time.Hour + 5*time.Millisecond}, false},
		"stalls":     {sample{majorFaults: 1000, stalled: time.Hour + 300*time.Millisecond}, true},
		"faults":     {sample{majorFaults: 1200, stalled: time.Hour}, true},
	} {
		var p Pressure
		p.add(sample{at: start, majorFaults: 1000, stalled: time.Hour})
		test.next.at = start.Add(time.Second)
		p.add(test.next)
		if p.IsShort() != test.isShort {
			t.Errorf("%s: a shortage is %v", name, p.IsShort())
		}
		test.next.at = test.next.at.Add(shortageLasts)
		p.add(test.next)
		if p.IsShort() {
			t.Errorf("%s: the shortage does not end", name)
		}
	}
}
