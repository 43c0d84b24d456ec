package sim

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Options say what is kept of a run.
type Options struct {
	// Trace gets each change of a bridge's forwarding.
	Trace  io.Writer
	Record *Record
}

// Run plays a scenario, in the language that docs/internals/testing.md describes.
func Run(scenario string, options Options) (Report, error) {
	n := &network{now: 1, trace: options.Trace, record: options.Record}
	for number, line := range strings.Split(scenario, "\n") {
		line, _, _ = strings.Cut(line, "#")
		n.perform(line)
		if n.failure != nil {
			return n.report, fmt.Errorf("line %d (%s) %w", number+1, strings.TrimSpace(line), n.failure)
		}
	}
	return n.report, nil
}

// perform carries out one line of a scenario.
func (n *network) perform(line string) {
	// What follows a bar is TOML, with semicolons for line ends.
	command, rest, _ := strings.Cut(line, "|")
	words := strings.Fields(command)
	if len(words) == 0 {
		return
	}
	if n.trace != nil {
		fmt.Fprintf(n.trace, "%12.6f > %s\n", n.now.Sub(0).Seconds(), line)
	}
	n.execute(&statement{network: n, words: words[1:], rest: strings.TrimSpace(rest)}, words[0])
	n.recordViews()
}

// statement is a command's arguments. Taking one that is missing or wrong fails the run.
type statement struct {
	*network
	words []string
	rest  string
}

// straySource belongs to no host.
const straySource ether.Addr = 0x0e00_0000_0001

var errArguments = errors.New("bad arguments")

func (s *statement) word() string {
	if len(s.words) == 0 {
		panic(errArguments)
	}
	first := s.words[0]
	s.words = s.words[1:]
	return first
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Errorf("%w: %w", errArguments, err))
	}
	return value
}

func find[T any](list []*T, name string, nameOf func(*T) string) *T {
	i := slices.IndexFunc(list, func(item *T) bool { return nameOf(item) == name })
	if i < 0 {
		panic(fmt.Errorf("%w: nothing is named %s", errArguments, name))
	}
	return list[i]
}

func (s *statement) node() *node {
	return find(s.nodes, s.word(), func(b *node) string { return b.name })
}
func (s *statement) cable() *cable {
	return find(s.cables, s.word(), func(w *cable) string { return w.name })
}
func (s *statement) number() int             { return must(strconv.Atoi(s.word())) }
func (s *statement) duration() time.Duration { return must(time.ParseDuration(s.word())) }
func (s *statement) quietOption() time.Duration {
	return must(time.ParseDuration(s.option("quiet", "0s")))
}
func (s *statement) toml() string { return strings.ReplaceAll(s.rest, ";", "\n") + "\n" }

// option takes a word of the form key=value, wherever it stands.
func (s *statement) option(key, otherwise string) string {
	for i, word := range s.words {
		if value, found := strings.CutPrefix(word, key+"="); found {
			s.words = slices.Delete(s.words, i, i+1)
			return value
		}
	}
	return otherwise
}

func (n *network) execute(s *statement, verb string) {
	defer func() {
		if cause := recover(); cause != nil {
			if err, ok := cause.(error); !ok || !errors.Is(err, errArguments) {
				panic(cause)
			}
			n.fail("%v", cause)
		}
	}()
	if build, found := layoutCommands[verb]; found && !n.started {
		build(s)
	} else if change, found := settingCommands[verb]; found {
		change(s)
	} else if happen, found := eventCommands[verb]; found {
		n.powerOn()
		happen(s)
		n.cycle.rootDied = n.cycle.rootDied || n.isRootAgeingOut()
		n.checkLoops()
	} else {
		n.fail("no command %s is allowed here", verb)
	}
}

func (n *network) powerOn() {
	if n.started {
		return
	}
	n.started = true
	n.seedSources()
	n.prepareProbes()
	for _, b := range n.nodes {
		n.start(b)
		n.checkLoops()
		n.runUntil(n.now.Add(jitter(b.timing, 20*time.Millisecond)))
	}
}

var layoutCommands = map[string]func(*statement){
	"seed":      func(s *statement) { s.seed = uint64(s.number()) },
	"bridge":    func(s *statement) { s.addNode(kindDaemon) },
	"switch":    func(s *statement) { s.addNode(kindSwitch) },
	"standard":  func(s *statement) { s.addNode(kindStandard) },
	"unmanaged": (*statement).addUnmanaged,
	"unwatched": func(s *statement) { s.watch.isOff = true },
	"link":      func(s *statement) { s.addCable(false) },
	"medium":    func(s *statement) { s.addCable(true) },
	"station": func(s *statement) {
		s.roamers = append(s.roamers, &roamer{name: s.word(), address: firstRoamer + ether.Addr(len(s.roamers))})
	},
}

var settingCommands = map[string]func(*statement){
	"apart": changeCable(func(s *statement, w *cable) {
		a, b := s.endOf(w), s.endOf(w)
		a.outOfRange = append(a.outOfRange, b)
		b.outOfRange = append(b.outOfRange, a)
	}),
	"set": func(s *statement) { s.node().top = s.toml() },
	"port": func(s *statement) {
		b := s.node()
		b.tables += fmt.Sprintf("[[port]]\nname = %q\n%s", s.word(), s.toml())
	},
}

var eventCommands = map[string]func(*statement){
	"run":     func(s *statement) { s.runUntil(s.now.Add(s.duration())) },
	"settle":  func(s *statement) { s.settle(s.quietOption()) },
	"rest":    func(s *statement) { s.comeToRest(s.quietOption(), func() error { return nil }) },
	"reflect": changeCable(func(s *statement, w *cable) { s.endOf(w).reflected = true }),
	"expect":  (*statement).expect,
	"cut":     changeCable(func(s *statement, w *cable) { s.setCut(w, true) }),
	"loss":    changeCable(func(s *statement, w *cable) { w.loss = must(strconv.ParseFloat(s.word(), 64)) }),
	"mtu":     changeCable(func(s *statement, w *cable) { w.mtu = s.number() }),
	"mute": changeCable(func(s *statement, w *cable) {
		for _, e := range w.ends {
			e.muted = e.muted || len(s.words) == 0 || slices.Contains(s.words, e.node.name)
		}
	}),
	"mend": changeCable(func(s *statement, w *cable) {
		for _, e := range w.ends {
			e.muted = false
			e.reflected = false
		}
		w.loss = 0
		w.filtersIP = false
		s.setCut(w, false)
	}),
	"stray": changeCable(func(s *statement, w *cable) {
		frame := ether.AppendHeader(nil, ether.Broadcast, straySource, ether.TypeIPv4)
		s.deliver(s.endOf(w), append(frame, make([]byte, 46)...))
	}),
	"filter": changeCable(func(_ *statement, w *cable) { w.filtersIP = true }),
	"stall": changeCable(func(s *statement, w *cable) {
		until := s.now.Add(s.duration())
		for _, e := range w.ends {
			e.lastData = until
		}
	}),
	"talk":      (*statement).talk,
	"poll":      (*statement).poll,
	"chatter":   (*statement).chatter,
	"leave":     (*statement).leave,
	"arrive":    (*statement).arrive,
	"reserve":   (*statement).reserve,
	"unreserve": (*statement).unreserve,
	"airtime":   func(s *statement) { s.measureAirtime() },
	"broadcast": (*statement).broadcast,
	"send":      (*statement).send,
	"start":     func(s *statement) { s.start(s.node()) },
	"kill":      func(s *statement) { s.kill(s.node()) },
	"freeze": func(s *statement) {
		b := s.running()
		b.frozen = true
		b.duty = nil
		s.unrest.at = s.now.Add(forward.Lease)
	},
	"starve": func(s *statement) {
		b := s.running()
		b.duty = &duty{on: s.duration(), period: s.duration()}
		s.starve(b, b.duty)
	},
	"thaw": func(s *statement) {
		b := s.running()
		b.duty = nil
		s.thaw(b)
	},
	"stop": func(s *statement) {
		b := s.running()
		s.apply(b, b.bridge.Stop())
		s.kill(b)
	},
	"reload": func(s *statement) {
		b := s.running()
		must(0, b.load())
		s.act(b, func() { b.bridge.Configure(b.settings) })
	},
}

func (s *statement) running() *node {
	b := s.node()
	if b.bridge == nil {
		panic(fmt.Errorf("%w: %s is no running daemon", errArguments, b.name))
	}
	return b
}

func (s *statement) endOf(w *cable) *end {
	return find(w.ends, s.word(), func(e *end) string { return e.node.name })
}

func changeCable(change func(*statement, *cable)) func(*statement) {
	return func(s *statement) {
		w := s.cable()
		change(s, w)
		if s.started {
			s.touch(w)
		}
	}
}

func (s *statement) addNode(kind nodeKind) *node {
	id := must(ether.ParseAddr(s.option("id", (0x0200_0000_0001 + ether.Addr(len(s.nodes))).String())))
	b := &node{index: len(s.nodes), name: s.word(), id: id, kind: kind, top: s.toml(), ends: []*end{nil}}
	s.nodes = append(s.nodes, b)
	return b
}

func (s *statement) addUnmanaged() {
	b := s.addNode(kindUnmanaged)
	traits := map[string]*bool{"drops-bpdus": &b.dropsBPDUs, "drops-hellos": &b.dropsHellos, "host": &b.hostSpeaks}
	for _, word := range s.words {
		if traits[word] == nil {
			panic(fmt.Errorf("%w: no switch has the trait %s", errArguments, word))
		}
		*traits[word] = true
	}
}

func (s *statement) addCable(shared bool) {
	w := &cable{cost: uint32(must(strconv.Atoi(s.option("cost", "1")))), delay: must(time.ParseDuration(s.option("delay", "100us"))), mtu: 1500, shared: shared}
	w.name = s.word()
	for len(s.words) > 0 {
		b := s.node()
		e := &end{node: b, port: forward.PortID(len(b.ends)), wire: w}
		e.device = netdev.Device{Name: w.name, Address: 0x0600_0000_0000 + ether.Addr(b.index<<8+len(b.ends)), Carrier: true, MTU: w.mtu}
		b.ends = append(b.ends, e)
		w.ends = append(w.ends, e)
	}
	s.cables = append(s.cables, w)
}
