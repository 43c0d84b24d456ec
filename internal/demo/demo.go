// Package demo shows a network of real daemons at work.
package demo

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/demo/userns"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
)

//go:embed network.dot
var builtIn []byte

// maxBridges keeps the demo within what a laptop runs at ease.
const maxBridges = 40

// Options choose what the demo does.
type Options struct {
	// Graph is nil for the built-in network.
	Graph *topology.Graph
	// Browsers, if set, gets the live map, and the network stays up until the context ends.
	Browsers *net.TCPListener
	// Story gets the narration, and Done the result as soon as it is complete.
	Story io.Writer
	Done  func(Result) error
}

// Result is what the demo has measured.
type Result struct {
	Bridges      int            `json:"bridges"`
	Root         string         `json:"root"`
	BlockedLinks []string       `json:"blocked_links"`
	KernelCache  api.CacheState `json:"kernel_cache"`
	// Paths is indexed by PCP.
	Paths [ether.Priorities][]string `json:"paths"`
	// CutLink is empty if the network has no link to spare.
	CutLink         string   `json:"cut_link"`
	GapMilliseconds float64  `json:"gap_ms"`
	Lost            int      `json:"lost"`
	Duplicates      int      `json:"duplicates"`
	PathAfterCut    []string `json:"path_after_cut"`
}

type show struct {
	Options
	*labnet.Network
	observer *labnet.Observer
	from, to *labnet.Bridge
	result   Result
}

// Check refuses a topology that the demo cannot run.
func Check(g *topology.Graph) error {
	for _, node := range g.Bridges {
		if !node.IsBox() {
			return fmt.Errorf("%s is an ordinary switch, and the demo runs only bridges; remove it, or use bridged plan on this file", node.Name)
		}
	}
	if bridges := len(g.Bridges); bridges < 2 || bridges > maxBridges {
		return fmt.Errorf("the demo runs 2 to %d bridges, not %d; choose another topology", maxBridges, bridges)
	}
	return nil
}

// Run builds the network, shows it, and removes it.
func Run(ctx context.Context, options Options) (err error) {
	if options.Graph == nil {
		options.Graph, err = topology.ParseDOT(builtIn)
		if err != nil {
			return err
		}
	}
	if err := Check(options.Graph); err != nil {
		return err
	}
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	l, err := lab.New(ctx, binary)
	if err != nil {
		return err
	}
	s := &show{Options: options}
	err = s.play(l)
	if err == nil && options.Browsers != nil {
		err = s.keep(ctx)
	}
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	err = errors.Join(err, l.Close())
	s.say("\nEverything has been removed.")
	return err
}

func (s *show) say(format string, arguments ...any) { fmt.Fprintf(s.Story, format+"\n", arguments...) }

func (s *show) play(l *lab.Lab) (err error) {
	s.say("Starting %d bridges, joined by %s. Each is a real daemon with one host plugged in.\nThey run in network namespaces, apart from this machine's own network.", len(s.Graph.Bridges), render.Count(len(s.Graph.Links), "link"))
	s.Network, err = labnet.Wire(l, s.Graph, labnet.Direct, 1500)
	if err != nil {
		return err
	}
	for _, act := range []func() error{s.startDaemons, s.Settle, s.showTree, s.choosePair, s.showPaths, s.showCut} {
		if err := act(); err != nil {
			return err
		}
	}
	return s.Done(s.result)
}

func (s *show) startDaemons() error {
	const settings = `forwarding.tree_hops = "linear"` + "\n"
	return s.InParallel(func(b *labnet.Bridge) error { return b.StartDaemon(s.Binary, b.DrawnSettings(settings)) })
}

func (s *show) showTree() error {
	status, err := s.Bridges[0].Daemon.Status()
	if err != nil {
		return err
	}
	s.result = Result{Bridges: status.Bridges, Root: status.RootName, BlockedLinks: []string{}, KernelCache: status.KernelCache}
	var tree []string
	for _, link := range s.Links {
		if state, err := link.State(); err != nil {
			return err
		} else if state == api.StateCross {
			s.result.BlockedLinks = append(s.result.BlockedLinks, link.String())
		} else {
			tree = append(tree, link.String())
		}
	}
	s.say("\nThey have found each other, and act as one switch. So that broadcasts cannot circle,\nthey have agreed on a tree of links without loops, with bridge %s as its root.\n\n  Spanning tree:  %s", status.RootName, strings.Join(tree, ", "))
	if len(s.result.BlockedLinks) > 0 {
		s.say("  Cross links:    %s\n\nOrdinary switches would leave the cross links idle. These bridges use them as short cuts.", strings.Join(s.result.BlockedLinks, ", "))
	}
	if status.KernelCache.On {
		s.say("\nThe kernel cache is on: once a daemon has decided where a conversation goes,\nthe kernel forwards the rest of it, which is faster.")
	} else {
		s.say("\nThe daemons move every frame themselves, on packet sockets. That is slower, and changes no path.\nThe kernel cache is %s.", render.CacheState(status.KernelCache))
	}
	return nil
}

// choosePair picks the two bridges that gain the most from leaving the tree.
func (s *show) choosePair() (err error) {
	best := -1 << 30
	for _, from := range s.Bridges {
		routes, err := lab.Ask(from.Daemon, rpc.GetRoutes)
		if err != nil {
			return err
		}
		for _, route := range routes.Routes {
			if gain := 100*(route.TreeHops-route.HURPHops) + route.TreeHops; gain >= best {
				best = gain
				s.from = from
				s.to = s.Bridges[slices.IndexFunc(s.Bridges, func(b *labnet.Bridge) bool { return b.ID == route.ID })]
			}
		}
	}
	s.observer, err = s.Observe()
	if err != nil {
		return err
	}
	return s.from.Host.Greet(s.to.Host)
}

func (s *show) showPaths() error {
	s.say("\nThe host at %s sends the host at %s one frame of each priority (the PCP of its VLAN tag).", s.from.Name, s.to.Name)
	s.say("The more urgent a frame is, the sooner it may leave the tree. They were seen on these paths:\n")
	remarks := [ether.Priorities]string{7: "most urgent", 0: "ordinary", 1: "least urgent"}
	for _, pcp := range []ether.PCP{7, 6, 5, 4, 3, 2, 0, 1} {
		path, err := s.observer.Path(s.from, s.to, pcp)
		if err != nil {
			return err
		}
		s.result.Paths[pcp] = labnet.Names(path)
		s.say("  PCP %d  %-12s  %s", pcp, remarks[pcp], strings.Join(labnet.Names(path), " > "))
	}
	s.say("\nThe demo sets tree_hops = \"linear\" to show these steps. By default all but the\nleast urgent take a shortest path.")
	return nil
}

// spareLink returns a link of the path without which the network stays whole.
func (s *show) spareLink(path []labnet.Crossing) *labnet.Link {
	for _, crossing := range slices.Concat(path[len(path)/2:], path) {
		i := slices.Index(s.Links, crossing.Link)
		rest := topology.Graph{Bridges: s.Graph.Bridges, Links: slices.Delete(slices.Clone(s.Graph.Links), i, i+1)}
		if slices.Max(rest.Components()) == 0 {
			return crossing.Link
		}
	}
	return nil
}

func (s *show) showCut() error {
	const background, steady = 1, 300
	path, err := s.observer.Path(s.from, s.to, background)
	if err != nil {
		return err
	}
	link := s.spareLink(path)
	if link == nil {
		s.say("\nNo link of that path can be cut without splitting the network.")
		return nil
	}
	s.say("\nSending 1,000 frames a second along the tree, and cutting the link %v while they flow.\n", link)
	stream, err := s.from.Host.Stream(s.to.Host, s.from.Host.Probe(s.to.Host.Address, labhost.Tag(background, 0)), time.Millisecond)
	if err != nil {
		return err
	}
	if err := errors.Join(stream.Flowing(steady), link.Ends[0].SetUp(false), stream.Flowing(steady)); err != nil {
		return err
	}
	measured := stream.Stop()
	if err := s.Settle(); err != nil {
		return err
	}
	// The cut may have made the bridges forget the far host, and a frame that is flooded has no one path.
	if err := s.from.Host.Greet(s.to.Host); err != nil {
		return err
	}
	path, err = s.observer.Path(s.from, s.to, background)
	if err != nil {
		return err
	}
	r := &s.result
	r.CutLink = link.String()
	r.PathAfterCut = labnet.Names(path)
	r.GapMilliseconds = measured.Gap.Seconds() * 1000
	r.Lost = measured.Lost
	r.Duplicates = measured.Duplicates
	s.say("  Longest pause  %.1f ms (%s lost, %d duplicated)\n  New path       %s", r.GapMilliseconds, render.Count(r.Lost, "frame"), r.Duplicates, strings.Join(r.PathAfterCut, " > "))
	return link.Ends[0].SetUp(true)
}

// keep waits until the daemons have taken the cut link back, and serves the map until the context ends.
func (s *show) keep(ctx context.Context) error {
	if err := s.Settle(); err != nil {
		return err
	}
	s.explainKept()
	return relay(ctx, s.Browsers, s.from.Box, config.Default().Metrics)
}

func (s *show) explainKept() {
	enter := "nsenter"
	if userns.Inside() {
		enter = fmt.Sprintf("nsenter -t %d -U --preserve-credentials", os.Getpid())
	}
	s.say("\nThe network stays up, with every link back, until you press Ctrl-C.\n")
	var table render.Table
	table.Row("BRIDGE", "CONTROL SOCKET", "NAMESPACE", "ITS HOST", "HOST'S NAMESPACE")
	for _, b := range s.Bridges {
		table.Row(b.Name, b.Daemon.Socket, b.Box.Path(), b.Host.IPv4.String(), b.Host.Box.Path())
	}
	fmt.Fprint(s.Story, table.String())
	s.say("\nOpen the live map of bridge %s in a browser on this machine:\n\n  http://%v/", s.from.Name, s.Browsers.Addr())
	s.say("\nTry these in another terminal, as the same user, and watch the map:")
	suggest := func(purpose, command string) { s.say("\n  # %s\n  %s", purpose, command) }
	inBridge := fmt.Sprintf("%s --net=%s", enter, s.from.Box.Path())
	suggest("Ask "+s.from.Name+" how it is.", fmt.Sprintf("%s show status --socket %s", s.Binary, s.from.Daemon.Socket))
	suggest("Ping from its host to the host at "+s.to.Name+".", fmt.Sprintf("%s --net=%s ping %v", enter, s.from.Host.Box.Path(), s.to.Host.IPv4))
	suggest("Pull one of its cables.", inBridge+" ip link set eth1 down")
	suggest("Plug it in again.", inBridge+" ip link set eth1 up")
}
