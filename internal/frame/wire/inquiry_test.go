package wire

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
)

var (
	sampleQuestion = Question{Serial: 1, Topic: TopicIP, First: 2, Station: 0x0a00_0000_0001, IP: netip.MustParseAddr("192.0.2.1")}

	sampleSpot   = Spot{VLAN: 10, AgeSeconds: 7, Port: "eth1", Description: "rack 3", LeadsToSwitch: true}
	sampleAnswer = Answer{
		About:    About{Version: "v1", UptimeSeconds: 60},
		Notes:    []Note{{Problem: "broken", Cure: "mend"}},
		Places:   []StationPlace{{Spot: sampleSpot, Presence: Pinned}},
		Bindings: []Binding{{Spot: sampleSpot, Station: 0x0a00_0000_0001, IP: netip.MustParseAddr("2001:db8::1")}},
	}
)

func TestAQuestionAndItsAnswerComeBack(t *testing.T) {
	if question, err := ParseQuestion(sampleQuestion.Encode()); err != nil || question != sampleQuestion {
		t.Errorf("question: %+v, %v", question, err)
	}
	page, err := ParsePage(sampleAnswer.Page(&Question{Serial: 9}))
	if want := (Page{Serial: 9, End: 4, Total: 4, Answer: sampleAnswer}); err != nil || !reflect.DeepEqual(page, want) {
		t.Errorf("page: %+v, %v", page, err)
	}
}

func TestEveryPageFitsASignalAndBringsSomething(t *testing.T) {
	var answer Answer
	for i := range 40 {
		answer.Notes = append(answer.Notes, Note{Problem: fmt.Sprint(i, strings.Repeat("p", 30*i)), Cure: strings.Repeat("c", 30*i)})
	}
	for have := uint16(0); have < 40; {
		body := answer.Page(&Question{First: have})
		page, err := ParsePage(body)
		if err != nil || len(body) > maxSignalBody || page.End == have || !strings.HasPrefix(page.Notes[0].Problem, fmt.Sprint(have)) {
			t.Fatalf("after %d notes come %d bytes: %+v, %v", have, len(body), page, err)
		}
		have = page.End
	}
}

func FuzzInquiry(f *testing.F) {
	f.Add(sampleQuestion.Encode())
	f.Add(sampleAnswer.Page(&Question{}))
	f.Fuzz(func(t *testing.T, body []byte) {
		if question, err := ParseQuestion(body); err == nil {
			if _, err := ParsePage(sampleAnswer.Page(&question)); err != nil && question.First <= MaxItems {
				t.Errorf("the answer to %+v is refused", question)
			}
		}
		page, err := ParsePage(body)
		for _, note := range page.Notes {
			if err != nil || note.Problem != Printable(note.Problem) || page.End > MaxItems {
				t.Errorf("got %+v, %v", page, err)
			}
		}
	})
}
