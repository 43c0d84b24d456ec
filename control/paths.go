package control

import (
	"context"
	"slices"
	"time"

	"bridged/control/internal/routes/linkstate"
	"bridged/ecmp"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// pathsDelay lets the news of one event arrive before the paths are computed.
// HURP carries the frames meanwhile.
const pathsDelay = 20 * time.Millisecond

// PathJob is the computation of the balanced paths, which is too slow for the
// goroutine that sends hellos. Run it anywhere, and then give it to Finish.
type PathJob struct {
	graph   *linkstate.Graph
	self    int
	options ecmp.Options

	routes map[ether.Addr]*forward.Balanced
	counts []uint64
	// took is set by whoever has a clock.
	took time.Duration
}

// Run computes the paths on some cores.
func (j *PathJob) Run(ctx context.Context, workers int) {
	j.options.From, j.options.Workers = []int{j.self}, workers
	paths, err := ecmp.Compute(ctx, j.graph.Graph, j.options)
	if err != nil {
		return // the daemon is stopping
	}
	portOf := func(link int) forward.PortID {
		if link == ecmp.NoLink {
			return forward.NoPort
		}
		return forward.PortID(j.graph.End(link, j.self).Port - 1)
	}
	j.routes, j.counts = map[ether.Addr]*forward.Balanced{}, paths.Counts(j.options.Sets-1)
	for to, exits := range paths.Exits(j.self) {
		if exits[0] == ecmp.NoLink {
			continue
		}
		route := &forward.Balanced{Exits: [2]forward.PortID{portOf(exits[0]), portOf(exits[1])}}
		for set := range j.options.Sets {
			route.Sets[set] = portOf(paths.Next(set, j.self, to))
		}
		j.routes[ether.Addr(j.graph.Bridges[to].ID)] = route
	}
}

// balancing is the state of the balanced paths.
type balancing struct {
	database *linkstate.Database
	graph    *linkstate.Graph
	// done is the last job that finished, and running is set while one is out.
	done    *PathJob
	running bool
	jobs    uint64
	took    time.Duration
	dueAt   mono.Time
}

// current returns the paths of the present graph, or nil.
func (p *balancing) current() *PathJob {
	if p.done == nil || p.done.graph.Digest != p.graph.Digest {
		return nil
	}
	return p.done
}

// Finish takes a job that has run.
func (b *Bridge) Finish(job *PathJob) {
	b.paths.done, b.paths.running, b.stale, b.staleRoutes = job, false, true, true
	b.paths.jobs, b.paths.took = b.paths.jobs+1, job.took
}

// espCounts gives this bridge's own links' counts, by port number.
func (b *Bridge) espCounts() map[uint16]uint64 {
	counts, g := map[uint16]uint64{}, b.paths.graph
	if paths := b.paths.current(); paths != nil {
		for i, l := range g.Links {
			if l.A == paths.self || l.B == paths.self {
				counts[g.End(i, paths.self).Port] = paths.counts[i]
			}
		}
	}
	return counts
}

// originate keeps this bridge's own link state current.
func (b *Bridge) originate() {
	s := b.settings
	own := wire.AdvertBridge{Priority: s.Priority, PathSets: uint8(s.PathSets), Weighted: s.WeightBySpeed}
	var links []wire.AdvertLink
	for p := range b.eachCorePort {
		if p.tree == b.tree.RootPort() {
			own.RootPort = p.number()
		}
		if p.link.answered && b.now >= p.damper.Until() {
			own.Speed = max(own.Speed, uint32(p.speed()))
			links = append(links, wire.AdvertLink{
				Port: p.number(), Neighbor: p.link.peer.Bridge, TheirPort: p.link.heard.BPDU.Port & 0xfff,
				Cost: p.cost(), Bias: p.settings.Bias, PortName: p.device.Name,
				Label: p.link.label, Load: b.reserving.node.Link(p.link.label).Load,
			})
		}
	}
	b.paths.database.Originate(own, links)
	b.staleRoutes = b.staleRoutes || b.paths.database.Changed() || b.now >= b.paths.database.Deadline()
}

// updateGraph follows the link state and the directory.
func (b *Bridge) updateGraph() {
	members := make([]ether.Addr, len(b.directory))
	for i, member := range b.directory {
		members[i] = member.ID
	}
	var neighbors []*linkstate.Neighbor
	for p := range b.eachCorePort {
		neighbors = append(neighbors, &p.link.adverts)
	}
	if b.paths.database.Update(b.now, members, neighbors) {
		b.paths.graph = b.paths.database.Graph()
	}
	if b.settings.ShortPaths != forward.ShortBalanced || b.dissenter() >= 0 {
		b.paths.done, b.paths.dueAt = nil, mono.Never
	} else if b.paths.current() == nil {
		b.paths.dueAt = min(b.paths.dueAt, b.now.Add(pathsDelay))
	}
}

// dissenter returns the position in the graph of a bridge whose settings would give other paths, or -1.
func (b *Bridge) dissenter() int {
	return slices.IndexFunc(b.paths.graph.Adverts, func(advert wire.AdvertBridge) bool {
		return int(advert.PathSets) != b.settings.PathSets || advert.Weighted != b.settings.WeightBySpeed
	})
}

// startPaths hands out a job if one is due, and returns when to look again.
func (b *Bridge) startPaths() mono.Time {
	p := &b.paths
	switch {
	case p.running:
		return mono.Never
	case b.now < p.dueAt:
		return p.dueAt
	}
	if self, found := p.graph.Index(b.identity.ID); found && p.current() == nil {
		b.effects.Job = &PathJob{graph: p.graph, self: self, options: ecmp.Options{Sets: b.settings.PathSets, Weighted: b.settings.WeightBySpeed}}
		p.running = true
	}
	p.dueAt = mono.Never
	return mono.Never
}

// linkStateDeadline is when time alone will change the link state.
func (b *Bridge) linkStateDeadline() mono.Time {
	next := b.paths.database.Deadline()
	for p := range b.eachCorePort {
		if until := p.damper.Until(); until > b.now {
			next = min(next, until)
		}
	}
	return next
}
