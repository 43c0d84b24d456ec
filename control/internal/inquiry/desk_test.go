package inquiry

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func longAnswer(notes int) (answer wire.Answer) {
	answer.About.Version = "v1"
	for i := range notes {
		answer.Notes = append(answer.Notes, wire.Note{Problem: fmt.Sprint(i, " of ", notes), Cure: strings.Repeat("c", 300)})
	}
	return answer
}

// run pursues a question to members, which answer by a function that returns nil for a loss.
func run(t *testing.T, members int, answer func(asked int, to ether.Addr) *wire.Answer) (replies []api.Reply, took time.Duration) {
	t.Helper()
	var desk Desk
	for id := range members {
		replies = append(replies, api.Reply{ID: ether.Addr(id + 1), Outcome: api.Silent})
	}
	if err := desk.Open(wire.Question{Serial: 7}, replies); err != nil {
		t.Fatal(err)
	}
	asked := 0
	for now := mono.Time(1); ; now = now.Add(4 * time.Millisecond) {
		questions, _, replies := desk.Pursue(now, 7)
		if len(questions) > maxAtOnce {
			t.Fatalf("%d questions go out at once", len(questions))
		}
		if replies != nil {
			return replies, now.Sub(1)
		}
		for _, s := range questions {
			asked++
			question, _ := wire.ParseQuestion(s.Body)
			if whole := answer(asked, s.To); whole != nil {
				page, _ := wire.ParsePage(whole.Page(&question))
				desk.Hear(now, s.To, &page)
				desk.Hear(now, s.To, &page)
			}
		}
	}
}

func TestPagesAreCollectedThroughLossesAndRepeats(t *testing.T) {
	want := longAnswer(9)
	replies, _ := run(t, 100, func(asked int, _ ether.Addr) *wire.Answer {
		if asked%5 == 0 {
			return nil
		}
		return &want
	})
	for _, reply := range replies {
		if reply.Outcome != api.Answered || !reflect.DeepEqual(reply.Answer, want) {
			t.Fatalf("got %+v", reply)
		}
	}
}

func TestASilentMemberIsGivenUpAndTheOthersAreHeard(t *testing.T) {
	replies, took := run(t, 2, func(_ int, to ether.Addr) *wire.Answer {
		if to == 1 {
			return nil
		}
		return &wire.Answer{}
	})
	if replies[0].Outcome != api.Silent || replies[1].Outcome != api.Answered || took != Patience {
		t.Errorf("after %v: %+v", took, replies)
	}
}

func TestAnAnswerThatChangesIsReadAgainButNotForever(t *testing.T) {
	replies, _ := run(t, 1, func(asked int, _ ether.Addr) *wire.Answer { return new(longAnswer(min(5+asked, 7))) })
	if !reflect.DeepEqual(replies[0].Answer, longAnswer(7)) {
		t.Errorf("got %+v", replies[0])
	}
	replies, took := run(t, 1, func(asked int, _ ether.Addr) *wire.Answer { return new(longAnswer(5 + asked%2)) })
	if replies[0].Outcome != api.Silent || took != longest {
		t.Errorf("after %v: %+v", took, replies[0])
	}
}

func TestOpenInquiriesAreLimited(t *testing.T) {
	var desk Desk
	for serial := range uint32(MaxOpen + 1) {
		if err := desk.Open(wire.Question{Serial: serial}, nil); err != nil != (serial == MaxOpen) {
			t.Errorf("number %d: %v", serial, err)
		}
	}
}
