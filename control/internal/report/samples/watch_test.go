package samples

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
)

var (
	sender     = fdb.MakeKey(20, 0x0a00_0000_0001)
	openUplink = fdb.Remote(2, 1, false)
)

type rig struct {
	*watch
	t     *testing.T
	table *fdb.Table
	now   mono.Time
}

func newRig(t *testing.T) *rig {
	table := fdb.New(4)
	return &rig{watch: newWatch(table), t: t, table: table, now: mono.Time(time.Hour)}
}

func (r *rig) learn(key fdb.Key) { r.table.Learn(key, openUplink, r.now.Seconds(), 0) }

// broadcasts samples the sender some times, and does something within each sample's grace.
func (r *rig) broadcasts(count int, every time.Duration, meanwhile func()) {
	for range count {
		r.hear(r.now, sender)
		r.run(r.now)
		meanwhile()
		r.now = r.now.Add(every)
		r.run(r.now)
	}
}

func nothing() {}

func (r *rig) want(when, vlans string) {
	r.t.Helper()
	if missing := strings.Trim(fmt.Sprint(r.missing(r.now, patience)), "[]"); missing != vlans {
		r.t.Errorf("%s, the missing VLANs are %q, want %q", when, missing, vlans)
	}
}

func TestAVLANIsMissingAfterSeveralSamplesAndSeconds(t *testing.T) {
	r := newRig(t)
	r.learn(fdb.MakeKey(10, sender.Address()))
	r.broadcasts(5, time.Second, nothing)
	r.want("after four seconds", "")
	r.broadcasts(1, time.Second, nothing)
	r.want("after five", "20")

	r = newRig(t)
	r.broadcasts(2, time.Minute, nothing)
	r.want("after two samples", "")
	r.broadcasts(1, time.Minute, nothing)
	r.want("after three", "20")
}

func TestAnOldEntryIsNoSignThatTheVLANStillArrives(t *testing.T) {
	r := newRig(t)
	r.learn(sender)
	r.broadcasts(8, time.Second, nothing)
	r.want("with an entry that is not renewed", "20")
}

func TestWhatEndsAFinding(t *testing.T) {
	other := fdb.MakeKey(20, 0x0a00_0000_0002)
	for name, end := range map[string]func(*rig){
		"the sender is heard": func(r *rig) { r.learn(sender) },
		"another sender arrives": func(r *rig) {
			r.learn(other)
			r.hear(r.now, other)
		},
		"the VLAN falls silent": func(r *rig) { r.now = r.now.Add(memory) },
	} {
		r := newRig(t)
		r.broadcasts(6, time.Second, nothing)
		r.want("before "+name, "20")
		end(r)
		r.want("when "+name, "")
		r.now = r.now.Add(2 * time.Second)
		r.broadcasts(1, time.Second, nothing)
		r.want("one miss after "+name, "")
	}
}

func TestWhatIsNoEvidence(t *testing.T) {
	for name, meanwhile := range map[string]func(*rig){
		"the other copy comes later": func(r *rig) { r.learn(sender) },
		"the sender is pinned":       func(r *rig) { r.table.Pin(sender, fdb.Local(3)) },
		"the sender is away":         func(r *rig) { r.table.Place(sender, fdb.Away(3, true), 0) },
		"a flush takes the sender":   func(r *rig) { r.discard() },
		"the table is full": func(r *rig) {
			for address := range uint64(4) {
				r.learn(fdb.MakeKey(1, 2*address))
			}
		},
	} {
		r := newRig(t)
		r.broadcasts(10, 3*time.Second, func() { meanwhile(r) })
		r.want("when "+name, "")
	}
}

func TestAVLANHasOnePendingSample(t *testing.T) {
	r := newRig(t)
	for i := range fdb.Key(1000) {
		r.hear(r.now, sender+i)
	}
	if len(r.pending) != 1 || r.deadline() != r.now.Add(grace) {
		t.Errorf("%d samples are pending, until %v", len(r.pending), r.deadline())
	}
}
