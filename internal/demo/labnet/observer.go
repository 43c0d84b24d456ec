package labnet

import (
	"fmt"
	"slices"
	"sync"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Crossing is a probe seen on a link. An aliased one has no header.
type Crossing struct {
	Link     *Link
	From, To *Bridge
	Aliased  bool
	Header   wire.Header
	Sequence uint32
}

// IsAliased reports whether a frame on a core link is an aliased one from an end.
func IsAliased(frame []byte, from lab.Interface) bool {
	_, _, looksAliased := wire.ReadAlias(frame)
	return looksAliased && ether.Source(frame) == from.Address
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
				if IsAliased(frame, link.Ends[1-side]) {
					crossing.Aliased = true
					inner = frame
				}
				if series, sequence, isProbe := labhost.ReadProbe(inner); isProbe && crossing.Header.Piece.Offset == 0 {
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
	probe := from.Host.Probe(to.Host.Address, labhost.Tag(pcp, 0))
	if err := from.Host.Send(probe.Frame(0)); err != nil {
		return nil, err
	}
	err = from.Box.Lab.Wait(func() error {
		path = nil
		at := from
		for rest := o.Crossings(probe.Series); len(rest) > 0; {
			next := slices.IndexFunc(rest, func(c Crossing) bool { return c.From == at })
			if next < 0 {
				return fmt.Errorf("the frame from %s was seen leaving %s without arriving there", from.Name, rest[0].From.Name)
			}
			at = rest[next].To
			path = append(path, rest[next])
			rest = slices.Delete(rest, next, next+1)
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
