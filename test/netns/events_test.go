package netns

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func (r *rig) follow(d *lab.Daemon, flags ...string) *lab.Process {
	r.Helper()
	return try(d.Box.Start(nil, harness.Binary, append([]string{"show", "events", "--follow", "--socket", d.Socket}, flags...)...)).In(r)
}

func TestEventsTellWhatHappenedAndCanBeFollowed(t *testing.T) {
	r := sharedRig(t)
	start := time.Now()
	hosts := r.withHosts(2, "", "near", "", "farguarded", "bpdu_guard = true")
	root, b := r.Bridges[0], r.Bridges[1]
	forPeople, forScripts := r.follow(b.Daemon), r.follow(b.Daemon, "--json")
	comes := func(words ...string) {
		r.Helper()
		until(r, words[0], func() (string, bool) {
			return forPeople.Output(), len(harness.Lacking(forPeople.Output(), words...)) == 0
		})
	}
	comes("settings started", "neighbor eth1 has found its neighbour b1 (eth1 there)", "root the root is now b1", "member b1 joined")

	r.speakAs(hosts["near"], ether.Broadcast)
	r.waitStation(b.Daemon, func(s api.Station) bool { return s.Bridge == root.Name })
	r.speakAs(b.Host, ether.Broadcast)
	comes("move " + stranger.String() + " has moved from b1 to host")

	r.OK(hosts["farguarded"].Send((&wire.BPDU{Type: wire.BPDUNotice}).Frame(stranger)))
	comes("guard farguarded is held closed (bpdu guard)", "problem farguarded is closed")
	r.OK(b.Daemon.Reload(b.Settings))
	comes("settings reloaded: no setting has changed", "guard farguarded is no longer held closed", "solved farguarded is closed")

	r.OK(r.Links[0].Ends[0].SetUp(false))
	comes("link eth1 is down", "neighbor eth1 has lost its neighbour b1 (eth1 there): the link is down", "root the root is now b2", "member b1 left")

	r.OK(forPeople.Stop())
	kept := try(lab.Ask(b.Daemon, rpc.GetEvents)).In(r).Events
	until(r, "as many lines of JSON", func() (string, bool) {
		return forScripts.Output(), strings.Count(forScripts.Output(), "\n") >= len(kept)
	})
	for i, line := range strings.Split(forScripts.Output(), "\n")[:len(kept)] {
		var event api.Event
		r.OK(json.Unmarshal([]byte(line), &event))
		if event.Serial != uint64(i+1) || event.Text != kept[i].Text || event.Time.Before(start) || event.Time.After(time.Now()) {
			t.Errorf("line %d is %s, and the event %+v", i, line, kept[i])
		}
	}
	r.OK(b.Daemon.Stop())
	if err := forScripts.Wait(); err == nil {
		t.Error("following succeeds although the daemon has gone")
	}
	r.Contains(forScripts.Output(), "the daemon has stopped")
}

func isQuestionTo(b *labnet.Bridge, frame []byte) bool {
	envelope, err := wire.ParseEnvelope(frame)
	if err != nil || envelope.Kind != wire.KindSignal {
		return false
	}
	signal, err := wire.ParseSignal(envelope.Body)
	return err == nil && signal.Type == wire.SignalQuestion && signal.To == b.ID
}

func TestTheIslandIsAskedUnderItsKeyAndSilentMembersAreNamed(t *testing.T) {
	r := sharedRig(t)
	// Enough notes for several pages.
	var missing string
	for _, letter := range "abcdefghijklmnopqrstuvwxyz" {
		missing += harness.PortSettings("missing-"+string(letter)+"*", "")
	}
	plan := testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"": r.keyFile("all", oldKey)}}
	r.Launch(harness.Graph("b1 -- b2 -- b3"), plan)
	asker, far := r.Bridges[0], r.Bridges[2]
	r.OK(far.Daemon.Reload(far.Settings + missing))
	want := r.Status(far.Daemon)
	if len(want.Notes) < 26 {
		t.Fatalf("the notes are %v", want.Notes)
	}
	questions := r.Record(r.Links[1].Between[0], func(frame []byte) bool { return isQuestionTo(far, frame) })
	until(r, "the far bridge's notes", func() (api.Member, bool) {
		got := try(lab.Ask(asker.Daemon, rpc.GetIsland)).In(r).Members[2]
		return got, got.Outcome == api.Answered && got.Version == want.Version && slices.Equal(got.Notes, want.Notes)
	})
	for _, frame := range r.WaitFrames(questions, 2) {
		if envelope := try(wire.ParseEnvelope(frame)).In(r); !envelope.IsSigned() {
			t.Error("a question has no key's tag")
		}
	}

	r.OK(far.Daemon.Reload(far.Settings))
	switches.RepeaterOf(r.Links[1]).SetFault(harness.Passes(func(_, _ int, frame []byte) bool { return !isQuestionTo(far, frame) }))
	output, err := asker.Daemon.Command("show", "status", "--island", "--check")
	r.Contains(output, "b3 does not answer", "b2 "+r.Bridges[1].ID.String()+" "+want.Version)
	if err == nil {
		t.Error("the check passes")
	}
}
