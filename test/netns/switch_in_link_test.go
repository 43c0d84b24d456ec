package netns

import (
	"slices"
	"testing"

	"bridged/internal/api"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
)

// The daemons have three links: the cable eth1, and a switch in each of "meant" and "lan".
func TestASwitchInACoreLinkIsNamedWithTheCure(t *testing.T) {
	const words = "a switch sits in"
	r := sharedRig(t, "ip")
	plan := harness.Settings(fastSTP + harness.PortSettings("meant", `role = "core"`))
	r.Lay(topology.Mesh(2), plan)
	a := r.Bridges[0]
	b := r.Bridges[1]
	silent := r.SilentHost("host that only answers")
	try(switches.NewUnmanaged(r.Lab, switches.PassesHellos, 1500, a.AddPort("meant"), b.AddPort("meant"))).In(r)
	try(switches.NewUnmanaged(r.Lab, switches.PassesHellos, 1500, a.AddPort("lan"), b.AddPort("lan"), &silent.Interface)).In(r)
	r.OK(silent.Listen(), r.Start(plan), r.Settle())
	notesWith := func(words ...string) []api.Note {
		return slices.Concat(r.NotesWith(a.Daemon, words...), r.NotesWith(b.Daemon, words...))
	}

	log := r.Stopwatch()
	notes := until(r, "a note that "+words+" lan", func() ([]api.Note, bool) {
		notes := notesWith(words, "lan")
		return notes, len(notes) > 0
	})
	log("named")
	r.Contains(notes[0].Cure, `role = "access"`)
	r.Broadcasts(a.Host, b.Host, 100) // the other links may be judged a little later
	for _, port := range []string{"eth1", "meant"} {
		wrong := notesWith(words, port)
		if len(wrong) > 0 {
			t.Errorf("%s is named too: %v", port, wrong)
		}
	}

	for _, each := range r.Bridges {
		r.OK(each.Daemon.Reload(each.Settings + harness.PortSettings("lan", `role = "access"`)))
	}
	r.Reach(a.Host, silent)
	r.Reach(b.Host, silent)
	r.BroadcastsArriveOnce(append(r.Hosts(), silent))
	until(r, "the note gone", func() ([]api.Note, bool) {
		notes := notesWith(words)
		return notes, len(notes) == 0
	})
}
