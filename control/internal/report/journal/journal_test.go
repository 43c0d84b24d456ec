package journal_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"bridged/control/internal/report/journal"
	"bridged/control/internal/testrig"
	"bridged/internal/api"
	"bridged/internal/frame/wire"
)

func TestTheJournalWaitsForAChangeToSettleAndSaysItOnce(t *testing.T) {
	r := testrig.New(t, testrig.EdgePorts)
	var log strings.Builder
	j := journal.New(r.Lower().Report(), slog.New(slog.NewTextHandler(&log, nil)))
	p := r.AddPort("host")
	j.Update(true)
	r.SetCarrier(p, false)
	for range 3 {
		next := j.Update(true)
		r.Wait(next.Sub(r.Facts.Now))
	}
	if strings.Count(log.String(), "port changed") != 1 || !strings.Contains(log.String(), "kind=down") {
		t.Errorf("the log is\n%s", log.String())
	}
}

func TestTheJournalWaitsOneLookForTheRootsName(t *testing.T) {
	for want, isAnnounced := range map[string]bool{"the root is now b ": true, "the root is now another bridge": false} {
		r := testrig.New(t, "")
		part := r.Lower().Report()
		j := journal.New(part, slog.New(slog.DiscardHandler))
		look := func() {
			j.Update(true)
			r.Wait(time.Second)
			j.Update(false)
		}
		n := r.Connect("b", 2)
		n.BeRoot(wire.Offer{Status: wire.OfferGranted})
		look()
		if isAnnounced {
			n.Announce(wire.Member{ID: n.ID, Name: "b"})
		}
		look()
		past, _ := part.Events.History().After(0)
		if text := fmt.Sprint(past.Events); strings.Count(text, "the root is now") != 1 || !strings.Contains(text, want) {
			t.Errorf("want only %q in %s", want, text)
		}
	}
}

func TestTheIslandIsToldOfTheBoxsNotesOnce(t *testing.T) {
	r := testrig.New(t, "")
	j := journal.New(r.Lower().Report(), slog.New(slog.DiscardHandler))
	r.Facts.HostNotes = []api.Note{{Problem: "broken"}}
	for _, wantsDue := range []bool{true, false} {
		r.Wait(time.Second)
		if count, isDue := j.TakeNoteCount(); count != 1 || isDue != wantsDue {
			t.Errorf("the count is %d; due: %v, want %v", count, isDue, wantsDue)
		}
	}
}
