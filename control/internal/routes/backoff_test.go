package routes_test

import (
	"slices"
	"testing"
	"time"

	"bridged/control/internal/island"
	"bridged/control/internal/routes"
	"bridged/control/internal/testrig"
	"bridged/internal/frame/wire"
)

const ms = time.Millisecond

// pair is a bridge whose one neighbour keeps changing its mind.
type pair struct {
	*testrig.Rig
	*testrig.Lower
	neighbor *testrig.Neighbor
	changes  uint32
}

func newPair(t *testing.T) *pair {
	t.Helper()
	r := testrig.New(t, "")
	p := &pair{Rig: r, Lower: r.Lower()}
	p.neighbor = r.Child("b", b)
	p.Route()
	p.jobWaits(1, 0)
	r.Wait(time.Minute)
	return p
}

func (p *pair) update() { p.Routes.Update(island.News{}, p.Reservations.Load) }

// changeGraph gives the link a new bias.
func (p *pair) changeGraph() {
	p.changes++
	link := wire.AdvertLink{Port: 1, Neighbor: testrig.ID, TheirPort: p.neighbor.Port.Number(), Cost: 1, Bias: p.changes}
	content := wire.AdvertContent{Bridge: wire.AdvertBridge{PathSets: 8}, Links: []wire.AdvertLink{link}}
	advert := wire.Advert{AdvertKey: wire.AdvertKey{Origin: b}, Sequence: uint64(p.changes), Body: content.Body()}
	p.Routes.Receive(p.neighbor.Port, &wire.Records{Adverts: []wire.Advert{advert}})
	p.update()
}

// awaitJob returns the next job, and how long it was in coming.
func (p *pair) awaitJob() (*routes.Job, time.Duration) {
	began := p.Facts.Now
	for {
		p.update()
		if job := p.Routes.StartPaths(); job != nil {
			return job, p.Facts.Now.Sub(began)
		}
		p.Wait(p.Routes.Deadline().Sub(p.Facts.Now))
	}
}

// jobWaits changes the graph as soon as each job has finished.
func (p *pair) jobWaits(jobs int, took time.Duration) (waits []time.Duration) {
	for range jobs {
		p.changeGraph()
		job, waited := p.awaitJob()
		job.Took = took
		p.Routes.FinishPaths(job)
		waits = append(waits, waited)
	}
	return waits
}

func TestPathsWaitLongerWhileTheGraphKeepsChanging(t *testing.T) {
	p := newPair(t)
	want := []time.Duration{20 * ms, 40 * ms, 80 * ms, 160 * ms, 320 * ms, 320 * ms}
	for range 2 {
		if got := p.jobWaits(len(want), 0); !slices.Equal(got, want) {
			t.Errorf("the jobs waited %v", got)
		}
		p.Wait(3 * time.Second)
	}
}

func TestPathsWaitLongerAfterASlowJob(t *testing.T) {
	for took, want := range map[time.Duration]time.Duration{time.Second: 4 * time.Second, time.Minute: 10 * time.Second} {
		if got := newPair(t).jobWaits(2, took); got[0] != 20*ms || got[1] != want {
			t.Errorf("jobs that take %v waited %v", took, got)
		}
	}
}

func TestPathsWaitLongerOnABoxThatRunsLate(t *testing.T) {
	p := newPair(t)
	p.Facts.Lag = 100 * ms
	if got := p.jobWaits(2, 0); got[0] != 20*ms || got[1] != 440*ms {
		t.Errorf("the jobs waited %v", got)
	}
}

func TestAnOutdatedJobIsCancelledAndAnotherFollows(t *testing.T) {
	p := newPair(t)
	p.changeGraph()
	outdated, _ := p.awaitJob()
	p.changeGraph()
	before, _ := p.Routes.Computations()
	outdated.Run(t.Context(), 1)
	p.Routes.FinishPaths(outdated)
	if count, _ := p.Routes.Computations(); count != before {
		t.Error("the outdated job counts")
	}
	job, _ := p.awaitJob()
	job.Run(t.Context(), 1)
	p.Routes.FinishPaths(job)
	p.update()
	if p.Routes.Members()[b].Balanced == nil {
		t.Error("there are no balanced paths")
	}
}

// storm changes a route and the graph until the changes have to wait, and returns how many did not.
func (p *pair) storm() (atOnce uint8) {
	for ; atOnce < 100; atOnce++ {
		p.Routes.Receive(p.neighbor.Port, &wire.Records{Routes: []wire.Route{{To: b, Hops: atOnce}}})
		p.changeGraph()
		if p.Routes.Members()[b].Free.Hops != atOnce+1 {
			break
		}
	}
	return atOnce
}

func TestAStormOfUpdatesWaitsButIsNotLost(t *testing.T) {
	p := newPair(t)
	for range 2 {
		atOnce := p.storm()
		if atOnce != 16 || p.Routes.IsOutdated() {
			t.Fatalf("%d updates took effect at once", atOnce)
		}
		p.Wait(p.Routes.Deadline().Sub(p.Facts.Now))
		p.update()
		if hops := p.Routes.Members()[b].Free.Hops; hops != atOnce+1 {
			t.Errorf("after the pause the route has %d hops", hops)
		}
		p.Wait(time.Second)
		p.update()
		p.Wait(time.Second)
	}
}

func TestALostLinkDoesNotWaitForAStorm(t *testing.T) {
	p := newPair(t)
	p.storm()
	p.SetCarrier(p.neighbor.Port, false)
	p.Routes.Update(p.News, p.Reservations.Load)
	if len(p.Routes.Members()) != 0 || len(p.Routes.Graph().Links) != 0 {
		t.Errorf("the members are %v, and the links %v", p.Routes.Members(), p.Routes.Graph().Links)
	}
}
