package lab

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Crossing is a wrapped probe seen on a link.
type Crossing struct {
	Link     *Link
	From, To *Bridge
	Header   wire.Header
	Sequence uint32
}

// Observer listens on every link between bridges.
type Observer struct {
	mu        sync.Mutex
	crossings map[uint32][]Crossing
}

// Observe starts to listen.
func (n *Network) Observe() (*Observer, error) {
	o := &Observer{crossings: map[uint32][]Crossing{}}
	for _, link := range n.Links {
		for side, end := range link.Ends {
			_, err := end.Open(func(frame []byte) {
				crossing := Crossing{Link: link, From: link.Bridges[1-side], To: link.Bridges[side]}
				inner, _ := crossing.Header.Parse(frame) // other frames yield nothing
				if series, sequence, isProbe := ReadProbe(inner); isProbe && crossing.Header.Piece.Offset == 0 {
					crossing.Sequence = sequence
					o.mu.Lock()
					defer o.mu.Unlock()
					o.crossings[series] = append(o.crossings[series], crossing)
				}
			})
			if err != nil {
				return nil, err
			}
		}
	}
	return o, nil
}

// Crossings returns what has been seen of a series of probes.
func (o *Observer) Crossings(series uint32) []Crossing {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.crossings[series])
}

// Path sends one frame between the hosts of two bridges, which must have
// greeted each other, and returns the links on which it was seen, in order.
func (o *Observer) Path(from, to *Bridge, pcp ether.PCP) (path []Crossing, err error) {
	probe := from.Host.Probe(to.Host.Address, Tag(pcp, 0))
	if err := from.Host.Send(probe.Frame(0)); err != nil {
		return nil, err
	}
	err = from.Box.lab.Wait(func() error {
		path = o.Crossings(probe.Series)
		slices.SortFunc(path, func(a, b Crossing) int { return cmp.Compare(b.Header.HopLimit, a.Header.HopLimit) })
		at := from
		for _, crossing := range path {
			if crossing.From == at {
				at = crossing.To
			} else {
				return fmt.Errorf("the frame from %s was seen leaving %s without arriving there", from.Name, crossing.From.Name)
			}
		}
		if at != to || len(to.Host.Arrivals(probe.Series)) == 0 {
			return fmt.Errorf("the frame from %s to %s got as far as %s", from.Name, to.Name, at.Name)
		}
		return nil
	})
	return path, err
}

// Names lists the bridges along a path.
func Names(path []Crossing) []string {
	var names []string
	for i, crossing := range path {
		if i == 0 {
			names = append(names, crossing.From.Name)
		}
		names = append(names, crossing.To.Name)
	}
	return names
}
