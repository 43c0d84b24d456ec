package ports

import (
	"fmt"
	"testing"
	"time"

	"bridged/internal/daemon/planetest"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

func oneGuest() []nic.Interface { return []nic.Interface{nictest.TAP("tap1")} }

func TestWhatOthersBreakIsPutBackAndNamed(t *testing.T) {
	for note, damage := range map[string]func(*rig){
		"tap1 lost its tc filters":      func(r *rig) { r.kernel.Change("tap1", func(l *nictest.Link) { l.Fenced = false }) },
		"tap1 had its MTU changed":      func(r *rig) { r.kernel.Change("tap1", func(l *nictest.Link) { l.MTU = 1400 }) },
		"its helper device was deleted": func(r *rig) { r.kernel.Remove(nictest.FinisherName(1)) },
		"one of its tc filters was removed": func(r *rig) {
			r.kernel.Change("tap1", func(l *nictest.Link) {
				l.Finisher = 0
				l.Findings.DiversionLost = true
			})
		},
		"tap1 had a receive offload turned on": func(r *rig) {
			r.kernel.ChangeQuietly("tap1", func(l *nictest.Link) {
				l.Drifted = true
				l.Findings.OffloadsRestored = true
			})
		},
		"it had left this namespace and come back": func(r *rig) {
			r.plane.Change("tap1", func(p *planetest.Port) { p.Rx.Unbound = true })
		},
	} {
		t.Run(note, func(t *testing.T) {
			onBox(t, oneGuest(), func(r *rig) {
				r.start(port("tap*", "mtu = 9000"))
				r.wantNoNotes()
				damage(r)
				planetest.Pass(1100 * time.Millisecond)
				r.wantNote(note)
				r.wantPorts("tap1")
				l := r.kernel.Link("tap1")
				if !l.Fenced || l.MTU != 9000 || l.Finisher == 0 || l.Finisher != r.kernel.IndexOf(nictest.FinisherName(1)) || r.plane.Port("tap1").Rx.Unbound {
					r.Errorf("it is left as %+v", l)
				}
			})
		})
	}
}

func TestAPortThatCannotBeRepairedIsTriedOnceASecond(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth1"))
		before := r.kernel.Link("eth1").Maintains
		for range 50 {
			r.change("eth1", func(l *nictest.Link) { l.MaintainErr = errRefused })
		}
		r.wantNote("eth1 may be losing frames")
		if tries := r.kernel.Link("eth1").Maintains - before; tries != 3 {
			r.Errorf("%d tries in 2.5 s", tries)
		}
		r.kernel.ChangeQuietly("eth1", func(l *nictest.Link) { l.MaintainErr = nil })
		planetest.Pass(1100 * time.Millisecond)
		r.wantNoNotes()
	})
}

func TestAFinisherThatFailsIsGivenUpUntilAReload(t *testing.T) {
	for name, setErr := range map[string]func(*nictest.Link, error){
		"to be made":    func(l *nictest.Link, err error) { l.FinisherErr = err },
		"to get frames": func(l *nictest.Link, err error) { l.DivertErr = err },
	} {
		t.Run(name, func(t *testing.T) {
			onBox(t, oneGuest(), func(r *rig) {
				r.kernel.Change("tap1", func(l *nictest.Link) { setErr(l, errRefused) })
				r.start(port("tap*"))
				r.change("tap1", func(l *nictest.Link) { setErr(l, nil) })
				r.wantNote("tap1 has no finisher")
				if on := r.plane.Port("tap1"); !on.NoRing || on.Finisher != nil || r.port("tap1").OffloadCure == "" {
					r.Errorf("without a finisher it is attached as %+v", on)
				}
				_, err := r.reload(port("tap*"))
				r.ok(err)
				r.wantNoNotes()
				if on := r.plane.Port("tap1"); on.NoRing || on.Finisher == nil || r.kernel.Link("tap1").Finisher == 0 {
					r.Errorf("after the reload it is attached as %+v", on)
				}
			})
		})
	}
}

func TestAStuckRingIsGivenUpEvenIfReopeningFailsAtFirst(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth1"))
		r.plane.Change("eth1", func(p *planetest.Port) {
			p.Rx.Stuck = true
			p.ReopenErr = errRefused
		})
		planetest.Pass(time.Second / 2)
		r.wantNote("eth1 may be losing frames")
		r.plane.Change("eth1", func(p *planetest.Port) { p.ReopenErr = nil })
		planetest.Pass(2 * time.Second)
		r.wantNote("without its ring")
		if !r.plane.Port("eth1").NoRing || r.parts.Repairs.Reopens("eth1") != 1 || r.port("eth1").Diversion != netdev.DivertsUDP {
			r.Errorf("it is attached as %+v", r.plane.Port("eth1"))
		}
	})
}

// receive has some interfaces count frames at each look.
func (r *rig) receive(looks int, frames uint64, names ...string) {
	for range looks {
		for _, name := range names {
			r.kernel.ChangeQuietly(name, func(l *nictest.Link) { l.Counters.Received += frames })
		}
		planetest.Pass(lookPause)
	}
}

func TestADeafPortIsReopenedNowAndThenAndEachFrameIsCounted(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.kernel.Change("eth2", func(l *nictest.Link) { l.KeepsSome = true })
		r.start(port("eth*"))
		planetest.Pass(lookPause)
		r.receive(40, 10, "eth1", "eth2")
		r.wantNote("eth1 went deaf and was opened again: its NIC counted frames")
		if p := r.plane.Port("eth1"); p.Deaf != 400 || p.Reopens != 2 {
			r.Errorf("%d of 400 frames were counted, in %d reopenings", p.Deaf, p.Reopens)
		}
		if p := r.plane.Port("eth2"); p.Deaf != 0 || p.Reopens != 0 {
			r.Error("an interface that keeps frames to itself was taken for deaf")
		}
	})
}

func TestOnlyAFewBusyPortsGetTCX(t *testing.T) {
	all, busy := twoNICs(), []string{}
	for n := range 8 {
		busy = append(busy, fmt.Sprint("eth1", n))
		all = append(all, nictest.NIC(busy[n]))
	}
	onBox(t, all, func(r *rig) {
		r.start(port("eth*"))
		r.receive(2, 1999, "eth1")
		r.receive(1, 2000, busy...)
		attached := 0
		for _, name := range busy {
			if r.kernel.Link(name).WantsTCX {
				attached++
			}
		}
		if attached != 6 || r.kernel.Link("eth1").WantsTCX {
			r.Errorf("%d busy ports have it, or a quiet one does", attached)
		}
	})
}

func TestAnUnhookedCacheProgramIsTriedEveryFewSeconds(t *testing.T) {
	onBox(t, twoNICs(), func(r *rig) {
		r.start(port("eth1"))
		r.plane.Change("eth1", func(p *planetest.Port) { p.Rx.Unhooked = true })
		planetest.Pass(7 * time.Second)
		if rehooks := r.plane.Port("eth1").Rehooks; rehooks != 2 {
			r.Errorf("%d tries in 7 s", rehooks)
		}
	})
}
