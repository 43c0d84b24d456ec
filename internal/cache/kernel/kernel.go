// Package kernel loads the cache's BPF programs, and reads and writes their tables in
// shared memory, without system calls. The programs' source is in bpf/; see make generate.
package kernel

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"bridged/internal/base/mono"
	"bridged/internal/host/netdev"
)

// tick is the most that the programs' clock is behind.
const tick = 10 * time.Millisecond

// Tables are the loaded programs and their memory. One goroutine at a time may change entries and ports.
type Tables struct {
	objects *ebpf.Collection
	entries []rawEntry
	buckets []rawBucket
	ports   []rawPort
	common  *rawCommon
	control *controlRing
	// ahead is how far the kernel's clock is ahead of package mono's, at least.
	ahead time.Duration
}

// Load returns empty tables whose lease has run out. Its error is in an admin's words.
// The local port's program takes a third of the time, and is left out unless there is one.
func Load(hasLocalPort bool) (*Tables, error) {
	if isRealTime() {
		return nil, errors.New("a real-time kernel may interrupt its programs")
	}
	t := &Tables{}
	if err := t.load(hasLocalPort); err != nil {
		t.Close()
		return nil, explain(err)
	}
	return t, nil
}

func (t *Tables) load(hasLocalPort bool) error {
	spec, err := loadRaw()
	if err != nil {
		return err
	}
	const commonSection = ".data.common"
	spec.Maps[commonSection].Flags |= unix.BPF_F_MMAPABLE
	if !hasLocalPort {
		delete(spec.Programs, rawProgLocalEgress)
	}
	all, err := ebpf.NewCollection(spec)
	if err != nil {
		return err
	}
	t.objects = all
	common, commonErr := share[rawCommon](all.Maps[commonSection])
	var entriesErr, bucketsErr, portsErr error
	t.entries, entriesErr = share[rawEntry](all.Maps[rawMapEntries])
	t.buckets, bucketsErr = share[rawBucket](all.Maps[rawMapBuckets])
	t.ports, portsErr = share[rawPort](all.Maps[rawMapPorts])
	if err := errors.Join(commonErr, entriesErr, bucketsErr, portsErr); err != nil {
		return err
	}
	if t.control, err = openControlRing(all.Maps[rawMapControlRing]); err != nil {
		return err
	}
	t.common = &common[0]
	t.common.Seed = rand.Uint64()
	return t.compareClocks()
}

// share maps an array for the rest of the process, so that nobody can be left with a pointer into nothing.
func share[Element rawCommon | rawEntry | rawBucket | rawPort](array *ebpf.Map) ([]Element, error) {
	length := int(array.MaxEntries())
	memory, err := unix.Mmap(array.FD(), 0, length*int(array.ValueSize()), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*Element)(unsafe.Pointer(&memory[0])), length), nil
}

// compareClocks takes the best of some tries, since any may be interrupted.
func (t *Tables) compareClocks() error {
	for try := range 4 {
		if _, err := t.objects.Programs[rawProgReadClock].Run(&ebpf.RunOptions{Data: make([]byte, 64)}); err != nil {
			return err
		}
		ahead := mono.Time(atomic.SwapUint64(&t.common.Expires, 0)).Sub(mono.Now())
		if try == 0 || ahead > t.ahead {
			t.ahead = ahead
		}
	}
	return nil
}

func isRealTime() bool {
	var name unix.Utsname
	return unix.Uname(&name) == nil && strings.Contains(unix.ByteSliceToString(name.Version[:]), "PREEMPT_RT")
}

func explain(err error) error {
	var refusal *ebpf.VerifierError
	switch {
	case errors.Is(err, unix.EPERM):
		return errors.New("the daemon may not load BPF programs, which takes CAP_BPF outside a user namespace")
	case errors.Is(err, unix.ENOSYS):
		return errors.New("the kernel has no eBPF")
	case errors.As(err, &refusal), errors.Is(err, ebpf.ErrNotSupported):
		return fmt.Errorf("the kernel refuses its programs, which are made for Linux 6.1 and later: %w", err)
	default:
		return fmt.Errorf("its programs cannot be loaded: %w", err)
	}
}

// Close ends the lease, and lets go of the programs. Those on an interface stay there.
func (t *Tables) Close() {
	if t.common != nil {
		atomic.StoreUint64(&t.common.Expires, 0)
	}
	if t.control != nil {
		t.control.close()
	}
	if t.objects != nil {
		t.objects.Close()
	}
}

// Programs are for the sockets and interfaces.
func (t *Tables) Programs() netdev.CachePrograms {
	programs := netdev.CachePrograms{
		Socket:      t.objects.Programs[rawProgSocketFilter],
		Ingress:     t.objects.Programs[rawProgNicIngress],
		Egress:      t.objects.Programs[rawProgNicEgress],
		FenceBypass: t.objects.Programs[rawProgFenceBypass],
		Classify:    t.objects.Programs[rawProgClassify],
	}
	if local, isLoaded := t.objects.Programs[rawProgLocalEgress]; isLoaded {
		programs.Local = local
	}
	return programs
}

// SetLease lets entries hold until a time, and no longer.
func (t *Tables) SetLease(expires mono.Time) {
	const century = 100 * 365 * 24 * time.Hour
	expires = min(expires, mono.Time(century))
	atomic.StoreUint64(&t.common.Expires, uint64(max(expires.Add(t.ahead-tick), 0)))
}

// SetPathSets says among how many sets a flow picks.
func (t *Tables) SetPathSets(sets uint8) { atomic.StoreUint64(&t.common.Sets, uint64(sets)) }
