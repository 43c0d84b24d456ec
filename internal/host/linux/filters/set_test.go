package filters

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/tc"
)

// fakeTC is one interface. It notes each attempt at a change.
type fakeTC struct {
	hasClsact, hasIngressQdisc bool
	filters                    map[tc.ID]tc.Filter
	refuses                    string
	log                        []string
}

func (k *fakeTC) List() (all []tc.Listed, err error) {
	for id := range k.filters {
		all = append(all, tc.Listed{ID: id, IsBPF: true})
		if k.hasIngressQdisc {
			id.Hook = tc.Egress
			all = append(all, tc.Listed{ID: id, IsBPF: true})
		}
	}
	return all, nil
}

func (k *fakeTC) actual(id tc.ID) tc.ID {
	if k.hasIngressQdisc {
		id.Hook = tc.Ingress
	}
	return id
}

func (k *fakeTC) Put(f tc.Filter) error {
	k.log = append(k.log, "+"+nameOf(f.ID))
	if nameOf(f.ID) == k.refuses || !k.hasClsact && !k.hasIngressQdisc {
		return unix.EINVAL
	}
	k.filters[k.actual(f.ID)] = f
	return nil
}

func (k *fakeTC) Remove(id tc.ID) error {
	k.log = append(k.log, "-"+nameOf(id))
	delete(k.filters, k.actual(id))
	return nil
}

func (k *fakeTC) AddClsact() (bool, error) {
	isAdded := !k.hasClsact && !k.hasIngressQdisc
	k.hasClsact = !k.hasIngressQdisc
	return isAdded, nil
}

func (k *fakeTC) RemoveClsact() (bool, error) {
	if !k.hasClsact {
		return false, nil
	}
	k.deleteQdisc()
	return true, nil
}

func (k *fakeTC) deleteQdisc() {
	k.hasIngressQdisc = false
	k.hasClsact = false
	clear(k.filters)
}

type bench struct {
	*testing.T
	*fakeTC
	set *Set
}

func newBench(t *testing.T, k fakeTC, left ...tc.ID) *bench {
	k.filters = map[tc.ID]tc.Filter{}
	for _, id := range left {
		k.filters[id] = tc.Filter{}
	}
	b := &bench{T: t, fakeTC: &k}
	b.restart()
	return b
}

// restart is a new daemon's taking of the port.
func (b *bench) restart() {
	set, err := open(b.fakeTC, b.hasIngressQdisc)
	b.ok(err)
	b.set = set
	b.ok(set.Fence(leases, set.Undo()))
}

func busyBench(t *testing.T, k fakeTC) *bench {
	b := newBench(t, k)
	b.maintain(busy)
	b.ok(b.set.Divert(allUnfinished))
	b.log = nil
	return b
}

func (b *bench) ok(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) maintain(port Port) Report {
	b.Helper()
	report, err := b.set.Maintain(port)
	b.ok(err)
	return report
}

// wantChanges checks those since the last call against a regular expression.
func (b *bench) wantChanges(pattern string) {
	b.Helper()
	if got := strings.Join(b.log, " "); !regexp.MustCompile("^" + strings.ReplaceAll(pattern, "+", `\+`) + "$").MatchString(got) {
		b.Errorf("the changes are %q, want %q", got, pattern)
	}
	b.log = nil
}

// Each change makes an event, which leads to the next look.
func TestALookThatFindsAllInOrderChangesNothing(t *testing.T) {
	b := busyBench(t, fakeTC{})
	if report := b.maintain(busy); report != (Report{PicksQueues: true}) {
		t.Errorf("it reports %+v", report)
	}
	b.wantChanges("")
}

func TestANewRecordStandsBeforeTheOldOneGoes(t *testing.T) {
	b := busyBench(t, fakeTC{})
	undo := Undo{AddedClsact: true, MTU: 1500}
	b.ok(b.set.Remember(undo))
	b.wantChanges("+fence-in +fence-out( -fence-(in|out)){2}")
	if b.restart(); b.set.Undo() != undo {
		t.Errorf("the next daemon reads %+v", b.set.Undo())
	}
}

func TestARefusedFenceLeavesTheOldOne(t *testing.T) {
	b := busyBench(t, fakeTC{})
	b.refuses = "fence-out"
	if b.set.Remember(Undo{MTU: 1500}) == nil {
		t.Error("the refusal is not reported")
	}
	b.wantChanges("+fence-in +fence-out")
}

func TestNothingIsPutOnAPortWithoutAFence(t *testing.T) {
	b := newBench(t, fakeTC{refuses: "fence-in"})
	b.log = nil
	if report := b.maintain(busy); report.Exposed == nil || report.Restored {
		t.Errorf("it reports %+v", report)
	}
	b.wantChanges("+fence-in")
	b.refuses = ""
	if report := b.maintain(busy); report.Exposed != nil || report.Restored {
		t.Errorf("once the kernel takes it, it reports %+v", report)
	}
	b.wantChanges("+fence-in +cache +queue +bypass")
}

func TestWhatHasGoneIsPutBackAndReported(t *testing.T) {
	b := busyBench(t, fakeTC{})
	for id, want := range map[tc.ID]Report{cacheID: {}, divertID: {DiversionLost: true}, leaseID: {DiversionLost: true}, queueID: {Restored: true}} {
		delete(b.filters, id)
		want.PicksQueues = true
		if report := b.maintain(busy); report != want {
			t.Errorf("without %s it reports %+v", nameOf(id), report)
		}
		b.wantChanges("+" + nameOf(id))
	}
	b.deleteQdisc()
	b.ok(b.set.Remember(Undo{MTU: 1500})) // which must not hide the loss
	if report := b.maintain(busy); !report.Restored || !report.DiversionLost || report.Exposed != nil {
		t.Errorf("without clsact it reports %+v", report)
	}
	b.wantChanges("+fence-in +fence-out +lease +divert +cache +queue +bypass")
}

func TestALeaseHasAWayToTheFinisherWhileTheGapsChange(t *testing.T) {
	b := busyBench(t, fakeTC{})
	closed := busy
	closed.Gaps = Gaps{}
	if !b.maintain(closed).GapsChanged {
		t.Error("the change is not reported")
	}
	b.wantChanges("+fence-in +fence-out +divert -lease")
	b.maintain(busy)
	b.wantChanges("+fence-in +fence-out +lease +divert")
}

func TestARefusedChoiceOfQueuesIsNamedAndNotAskedForAgain(t *testing.T) {
	b := newBench(t, fakeTC{refuses: "queue"})
	for _, changes := range []string{".* +queue +bypass +bypass", ""} {
		if report := b.maintain(busy); report.QueuesErr == nil || b.filters[bypassID].Action != (tc.Accept{}) || report.PicksQueues {
			t.Errorf("it reports %+v", report)
		}
		b.wantChanges(changes)
	}
	b.refuses = ""
	fewer := busy
	fewer.TxQueues = 2
	if report := b.maintain(fewer); report.QueuesErr != nil || b.filters[queueID].Action != (tc.PickQueue{Among: 2}) {
		t.Errorf("with another number it reports %+v", report)
	}
}

func TestAnAdminsFiltersAreFoundAndKept(t *testing.T) {
	for slot, want := range map[tc.Slot]Others{
		{Hook: tc.Ingress, Priority: 9}:  {AtIngress: true, Preempt: true},
		{Hook: tc.Ingress, Priority: 10}: {AtIngress: true},
		{Hook: tc.Egress, Priority: 1}:   {AtEgress: true},
	} {
		b := busyBench(t, fakeTC{})
		b.filters[tc.ID{Slot: slot, Handle: 1}] = tc.Filter{}
		if got := b.maintain(busy).Others; got != want {
			t.Errorf("%+v is found as %+v", slot, got)
		}
		b.ok(b.set.RemoveAll())
		b.wantChanges("(-(cache|divert|lease|queue|bypass) ){5}-fence-(in|out) -fence-(in|out)")
		if len(b.filters) != 1 {
			t.Errorf("%v are left", b.filters)
		}
	}
}

func TestOnlyHooksThatADaemonHasAddedAreRemoved(t *testing.T) {
	for _, hadClsact := range []bool{false, true} {
		b := busyBench(t, fakeTC{hasClsact: hadClsact})
		b.restart()
		b.ok(b.set.RemoveAll())
		if b.hasClsact != hadClsact || len(b.filters) > 0 {
			t.Errorf("clsact was there: %v, and is: %v, with %v", hadClsact, b.hasClsact, b.filters)
		}
	}
}

func TestAnIngressQdiscKeepsHalfAFence(t *testing.T) {
	b := newBench(t, fakeTC{})
	b.deleteQdisc()
	b.hasIngressQdisc = true
	half := Port{Gaps: leases, HasIngressQdisc: true}
	check := func(when string) {
		report := b.maintain(half)
		if want := wanted(b.set.needs, nil)[0]; !errors.Is(report.Exposed, errHalfFence) || len(b.filters) != 1 || !b.filters[want.ID].Equal(want) {
			t.Errorf("%s it reports %+v, and has %v", when, report, b.filters)
		}
		if report.Others != (Others{}) {
			t.Errorf("%s it takes a filter of its own for an admin's", when)
		}
	}
	b.maintain(busy) // by a census that still shows clsact
	check("after a late census")
	b.restart()
	check("after a restart")
	if b.ok(b.set.RemoveAll()); len(b.filters) > 0 {
		t.Errorf("%v are left", b.filters)
	}
}

// The numbers are written out, since they are that release's and must not follow the constants.
func TestTheLastReleasesFiltersAndRecordAreTakenOver(t *testing.T) {
	at := func(hook tc.Hook, priority uint16, handle uint32) tc.ID {
		return tc.ID{Slot: tc.Slot{Hook: hook, Priority: priority}, Handle: handle}
	}
	const record = 0x000f05dc
	b := newBench(t, fakeTC{hasClsact: true},
		at(tc.Ingress, 8, 0x10000), at(tc.Ingress, 9, 0x10000), at(tc.Ingress, 9, 0x10001), at(tc.Ingress, 9, 0x10002), at(tc.Ingress, 0xb71d, record),
		at(tc.Egress, 8, 0x10000), at(tc.Egress, 0xb71d, record), at(tc.Egress, 0xffff, 0x10000))
	b.wantChanges("+fence-in +fence-out( -(cache|divert|lease|queue|bypass|other)){6}")
	if want := (Undo{WasDown: true, AddedClsact: true, Offloads: 1, MTU: 1500}); b.set.Undo() != want || len(b.filters) != 2 {
		t.Errorf("it reads %+v, and leaves %v", b.set.Undo(), b.filters)
	}
}
