package linkstate

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// sequences holds the number of each origin's advert.
type sequences map[ether.Addr]uint64

// model floods as a Database does, with a whole copy of what each neighbour holds.
type model struct {
	held    sequences
	expires map[ether.Addr]mono.Time
	members []ether.Addr
	has     [2]sequences
	dropped [2][]wire.AdvertKey
}

func (m *model) receive(from int, origin ether.Addr, sequence uint64) {
	m.held[origin] = max(m.held[origin], sequence)
	m.has[from][origin] = max(m.has[from][origin], sequence)
}

func (m *model) update(now mono.Time) {
	for _, origin := range slices.Sorted(maps.Keys(m.held)) {
		switch expires, isAbsent := m.expires[origin]; {
		case slices.Contains(m.members, origin):
			delete(m.expires, origin)
		case !isAbsent:
			m.expires[origin] = now.Add(maxAbsence)
		case now >= expires:
			m.drop(origin)
		}
	}
}

func (m *model) drop(origin ether.Addr) {
	delete(m.held, origin)
	delete(m.expires, origin)
	for link, has := range m.has {
		if has[origin] != 0 {
			m.dropped[link] = append(m.dropped[link], wire.AdvertKey{Origin: origin})
		}
		delete(has, origin)
	}
}

func (m *model) tell(to int) (records wire.Records) {
	records.AdvertsGone = m.dropped[to]
	m.dropped[to] = nil
	for _, origin := range m.members {
		if m.held[origin] > m.has[to][origin] {
			records.Adverts = append(records.Adverts, advertOf(origin, m.held[origin]))
			m.has[to][origin] = m.held[origin]
		}
	}
	return records
}

func advertOf(origin ether.Addr, sequence uint64) wire.Advert {
	return wire.Advert{AdvertKey: wire.AdvertKey{Origin: origin}, Sequence: sequence}
}

func TestNeighborsAreToldWhatWholeCopiesWouldShowThemToLack(t *testing.T) {
	anOrigin := rapid.SampledFrom([]ether.Addr{1, 2, 3, 4})
	aLink := rapid.IntRange(0, 1)
	rapid.Check(t, func(t *rapid.T) {
		d := New(99, 1)
		links := []*Neighbor{{}, {}}
		m := &model{held: sequences{}, expires: map[ether.Addr]mono.Time{}, has: [2]sequences{{}, {}}}
		var now mono.Time
		t.Repeat(map[string]func(*rapid.T){
			"receive": func(t *rapid.T) {
				from := aLink.Draw(t, "link")
				advert := advertOf(anOrigin.Draw(t, "origin"), rapid.Uint64Range(1, 5).Draw(t, "sequence"))
				d.Receive(links[from], &wire.Records{Adverts: []wire.Advert{advert}})
				m.receive(from, advert.Origin, advert.Sequence)
			},
			"hear that it aged out": func(t *rapid.T) {
				from := aLink.Draw(t, "link")
				origin := anOrigin.Draw(t, "origin")
				d.Receive(links[from], &wire.Records{AdvertsGone: []wire.AdvertKey{{Origin: origin}}})
				delete(m.has[from], origin)
			},
			"update": func(t *rapid.T) {
				now = now.Add(maxAbsence / 2)
				m.members = rapid.SliceOfDistinct(anOrigin, rapid.ID).Draw(t, "members")
				slices.Sort(m.members)
				d.Update(now, m.members, links)
				m.update(now)
			},
			"tell": func(t *rapid.T) {
				to := aLink.Draw(t, "link")
				var got wire.Records
				d.Tell(links[to], &got)
				want := m.tell(to)
				if !slices.Equal(got.Adverts, want.Adverts) || !slices.Equal(got.AdvertsGone, want.AdvertsGone) {
					t.Fatalf("got %+v, want %+v", got, want)
				}
			},
		})
	})
}
