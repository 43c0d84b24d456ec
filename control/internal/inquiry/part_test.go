package inquiry_test

import (
	"slices"
	"testing"

	"bridged/control/internal/inquiry"
	"bridged/control/internal/testrig"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const b ether.Addr = 0x0200_0000_0060

func TestAMemberAnswersWithTheNotesOfItsBox(t *testing.T) {
	r := testrig.New(t, "")
	asker := inquiry.New(r.Lower().Report())
	r.Child("b", b)
	other := testrig.New(t, "")
	other.Facts.HostNotes = []api.Note{{Problem: "broken", Cure: "mend"}}
	answerer := inquiry.New(other.Lower().Report())

	serial, err := asker.Inquire(wire.Question{Topic: wire.TopicHealth})
	if err != nil {
		t.Fatal(err)
	}
	questions, replies := asker.Pursue(serial)
	if len(questions) != 1 || questions[0].To != b || replies != nil {
		t.Fatalf("the questions are %+v, and the replies %+v", questions, replies)
	}
	answers, _ := answerer.HearQuestion(&questions[0])
	answers[0].From = b
	asker.HearAnswer(&answers[0])
	_, replies = asker.Pursue(serial)
	if len(replies) != 2 || replies[0].Outcome != api.Answered || len(replies[0].Notes) > 0 {
		t.Fatalf("the replies are %+v", replies)
	}
	if got := replies[1]; got.Outcome != api.Answered || !slices.Equal(got.Notes, []wire.Note{{Problem: "broken", Cure: "mend"}}) {
		t.Errorf("b's reply is %+v", got)
	}
}

func TestASilentMembersStationsComeFromTheTableHere(t *testing.T) {
	const station = 0x0a00_0000_0001
	r := testrig.New(t, "")
	l := r.Lower()
	part := inquiry.New(l.Report())
	r.Child("b", b)
	l.Database.Place(fdb.MakeKey(7, station), fdb.Remote(uint64(b), 3, true), 0)
	serial, _ := part.Inquire(wire.Question{Topic: wire.TopicStation, Station: station})
	part.Pursue(serial)
	r.Wait(inquiry.Patience)
	_, replies := part.Pursue(serial)
	want := []wire.StationPlace{{Spot: wire.Spot{VLAN: 7, AgeSeconds: 2}}}
	if len(replies) != 2 || replies[1].Outcome != api.Silent || !slices.Equal(replies[1].Places, want) {
		t.Errorf("the replies are %+v", replies)
	}
}

func TestBadAndEndlessQuestionsAreRefused(t *testing.T) {
	part := inquiry.New(testrig.New(t, "").Lower().Report())
	if _, refusal := part.HearQuestion(&wire.Signal{Body: []byte{1}}); refusal != forward.Malformed {
		t.Errorf("a short question gives %v", refusal)
	}
	question := wire.Signal{Body: new(wire.Question{Topic: wire.TopicHealth}).Encode()}
	verdicts := map[forward.Reason]int{}
	for range 100 {
		_, refusal := part.HearQuestion(&question)
		verdicts[refusal]++
	}
	if verdicts[forward.NoDrop] != 64 || verdicts[forward.ControlOverrun] != 36 {
		t.Errorf("100 questions at once give %v", verdicts)
	}
}
