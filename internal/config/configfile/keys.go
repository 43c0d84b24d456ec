package configfile

import (
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/ecmp"
	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// keys maps each key of a table to the function that checks and stores its value.
type keys[T any] map[string]func(*T, value) error

const (
	maxWorkers     = 64
	maxFDBCapacity = 1 << 24
	maxDescription = 255
)

var tableKeys = map[string]keys[config.Settings]{
	"": {
		"name":                setName,
		"id":                  func(s *config.Settings, v value) error { return setStation(&s.ID, v) },
		"priority":            setPriority,
		"hello_time":          func(s *config.Settings, v value) error { return setSeconds(&s.HelloTime, v, 1, 2) },
		"max_age":             func(s *config.Settings, v value) error { return setSeconds(&s.MaxAge, v, 6, 40) },
		"forward_delay":       func(s *config.Settings, v value) error { return setSeconds(&s.ForwardDelay, v, 4, 30) },
		"transmit_hold_count": func(s *config.Settings, v value) error { return setInteger(&s.TransmitHoldCount, v, 1, 10) },
		"tap":                 setTap,
		"metrics":             setMetrics,
		"workers":             func(s *config.Settings, v value) error { return setInteger(&s.Workers, v, 0, maxWorkers) },
	},
	"core": {
		"hello_interval": func(s *config.Settings, v value) error {
			return setTime(&s.HelloInterval, v, 5*time.Millisecond, 500*time.Millisecond)
		},
		"hello_misses": func(s *config.Settings, v value) error { return setInteger(&s.HelloMisses, v, 2, 20) },
	},
	"fdb": {
		"ageing_time": func(s *config.Settings, v value) error { return setSeconds(&s.AgeingTime, v, 1, 1_000_000) },
		"capacity":    func(s *config.Settings, v value) error { return setInteger(&s.FDBCapacity, v, 16, maxFDBCapacity) },
	},
	"forwarding": {
		"short_paths":          func(s *config.Settings, v value) error { return setWord(&s.ShortPaths, v, policy.ShortPathsNames...) },
		"tree_hops":            setTreeHops,
		"cross_link_factor":    setCrossLinkFactor,
		"path_sets":            func(s *config.Settings, v value) error { return setInteger(&s.PathSets, v, 1, ecmp.MaxSets) },
		"spread":               func(s *config.Settings, v value) error { return setWord(&s.Spread, v, spreadNames...) },
		"weight_by_speed":      func(s *config.Settings, v value) error { return setBool(&s.WeightBySpeed, v) },
		"address_format":       func(s *config.Settings, v value) error { return setWord(&s.AddressFormat, v, addressFormatNames...) },
		"shortcut_ageing_time": func(s *config.Settings, v value) error { return setSeconds(&s.ShortcutAgeing, v, 2, 300) },
		"link_local":           setLinkLocal,
		"aliases":              func(s *config.Settings, v value) error { return setBool(&s.Aliases, v) },
		"kernel_cache":         func(s *config.Settings, v value) error { return setChoice(&s.KernelCache, v) },
		"multicast_snooping":   func(s *config.Settings, v value) error { return setBool(&s.Snooping, v) },
		"multicast_querier":    func(s *config.Settings, v value) error { return setBool(&s.Querier, v) },
	},
	"roaming": {
		"hold_time":        func(s *config.Settings, v value) error { return setTime(&s.HoldTime, v, 0, 10*time.Second) },
		"hold_bytes":       func(s *config.Settings, v value) error { return setInteger(&s.HoldBytes, v, 0, 1<<30) },
		"hold_total_bytes": func(s *config.Settings, v value) error { return setInteger(&s.HoldTotalBytes, v, 0, 1<<30) },
	},
	"security": {
		"key_file": func(s *config.Settings, v value) error { return setText(&s.KeyFile, v) },
	},
}

var portKeys = keys[config.Port]{
	"name":             checkPortName,
	"description":      setDescription,
	"disabled":         func(p *config.Port, v value) error { return setBool(&p.Disabled, v) },
	"role":             setRole,
	"medium":           setMedium,
	"cost":             func(p *config.Port, v value) error { return setInteger(&p.Cost, v, 1, wire.MaxCost) },
	"priority":         setPortPriority,
	"bias":             func(p *config.Port, v value) error { return setInteger(&p.Bias, v, 0, wire.MaxCost) },
	"edge":             func(p *config.Port, v value) error { return setChoice(&p.Edge, v) },
	"point_to_point":   func(p *config.Port, v value) error { return setChoice(&p.PointToPoint, v) },
	"bpdu_guard":       func(p *config.Port, v value) error { return setBool(&p.BPDUGuard, v) },
	"bpdu_filter":      func(p *config.Port, v value) error { return setBool(&p.BPDUFilter, v) },
	"root_guard":       func(p *config.Port, v value) error { return setBool(&p.RootGuard, v) },
	"loop_guard":       func(p *config.Port, v value) error { return setBool(&p.LoopGuard, v) },
	"pcp":              func(p *config.Port, v value) error { return setInteger(&p.PCP, v, 0, ether.Priorities-1) },
	"pvid":             setPVID,
	"tagged":           func(p *config.Port, v value) error { return setVLANs(&p.Tagged, v) },
	"trunk":            setTrunk,
	"max_pcp":          setMaxPCP,
	"rate":             func(p *config.Port, v value) error { return setRate(&p.Rate, v) },
	"reservable":       setReservable,
	"mtu":              func(p *config.Port, v value) error { return setInteger(&p.MTU, v, 68, wire.MaxMTU) },
	"learn_limit":      func(p *config.Port, v value) error { return setInteger(&p.LearnLimit, v, 0, maxFDBCapacity) },
	"flood_limit":      func(p *config.Port, v value) error { return setInteger(&p.FloodLimit, v, 0, 100_000_000) },
	"isolated":         func(p *config.Port, v value) error { return setBool(&p.Isolated, v) },
	"hairpin":          func(p *config.Port, v value) error { return setBool(&p.Hairpin, v) },
	"learning":         setLearning,
	"multicast_router": func(p *config.Port, v value) error { return setChoice(&p.MulticastRouter, v) },
	"mirror":           setMirror,
}

var staticKeys = keys[config.Static]{
	"address": func(s *config.Static, v value) error { return setStation(&s.Address, v) },
	"port":    func(s *config.Static, v value) error { return setInterface(&s.Port, v) },
	"vlan":    func(s *config.Static, v value) error { return setInteger(&s.VLAN, v, 1, int64(ether.MaxVLAN)) },
}

func setName(s *config.Settings, v value) error {
	if len(v.text) > wire.MaxName || strings.ContainsFunc(v.text, func(c rune) bool { return !unicode.IsPrint(c) }) {
		return v.want(fmt.Sprintf("at most %d bytes of printable text", wire.MaxName))
	}
	return setText(&s.Name, v)
}

func checkPortName(_ *config.Port, v value) error {
	if v.kind == unstable.Array {
		return problem.Errorf("%v is not allowed", v).Cure("%s", onePortEntry)
	}
	return setListed(new(string), v, onePortEntry)
}

func setRole(p *config.Port, v value) error {
	p.HasRole = true
	err := setWord(&p.Role, v, roleNames...)
	if err != nil && strings.EqualFold(v.text, "trunk") {
		return problem.Errorf("%w", err).Cure(`a trunk is a port with tagged, and "core" is only for a cable to another daemon`)
	}
	return err
}

func setPortPriority(p *config.Port, v value) error {
	err := setMultiple(&p.Priority, v, 0, 240, 16)
	if err != nil && setPriority(&config.Settings{}, v) == nil {
		return problem.Errorf("%w", err).Cure("the bridge's own priority stands above the first table")
	}
	return err
}

func setPriority(s *config.Settings, v value) error {
	return setMultiple(&s.Priority, v, 0, 61440, 4096)
}

func setPVID(p *config.Port, v value) error {
	err := setInteger(&p.PVID, v, 1, int64(ether.MaxVLAN))
	var several *ether.VLANSet
	if err != nil && setVLANs(&several, v) == nil && len(several.List()) > 1 {
		return problem.Errorf("%w", err).Cure("a port has one untagged VLAN, and the others go in tagged")
	}
	return err
}

func setDescription(p *config.Port, v value) error {
	if len(v.text) > maxDescription || strings.ContainsFunc(v.text, unicode.IsControl) {
		return v.want(fmt.Sprintf("one line of at most %d bytes, without control characters", maxDescription))
	}
	return setText(&p.Description, v)
}

func setLearning(p *config.Port, v value) error {
	var learns bool
	err := setBool(&learns, v)
	p.NoLearning = !learns
	return err
}

func setTrunk(p *config.Port, v value) error {
	var isTrunk bool
	err := setBool(&isTrunk, v)
	if err != nil && setVLANs(new(*ether.VLANSet), v) == nil {
		return problem.Errorf("%w", err).Cure("the VLANs of a trunk go in tagged")
	}
	p.Trunk = config.No
	if isTrunk {
		p.Trunk = config.Yes
	}
	return err
}

func setMaxPCP(p *config.Port, v value) error {
	p.HasMaxPCP = true
	return setInteger(&p.MaxPCP, v, 0, ether.Priorities-1)
}

func setTap(s *config.Settings, v value) error {
	if v.isText() && v.text == "" {
		s.Tap = ""
		return nil
	}
	return setInterface(&s.Tap, v)
}

func setMetrics(s *config.Settings, v value) error {
	_, port, err := net.SplitHostPort(v.text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil && v.text != config.MetricsOff {
		return v.want(`an address and port such as "127.0.0.1:9802", or "off"`)
	}
	return setText(&s.Metrics, v)
}

func setReservable(p *config.Port, v value) error {
	p.HasReservable = true
	return setRate(&p.Reservable, v)
}

func setMedium(p *config.Port, v value) error {
	var medium int
	err := setWord(&medium, v, mediumNames...)
	p.Shared = medium == 1
	return err
}

func setCrossLinkFactor(s *config.Settings, v value) error {
	factor, err := strconv.ParseFloat(strings.TrimSpace(v.text), 64)
	if inRange := factor >= 0.001 && factor <= 1; err != nil || !inRange {
		return v.want("a number from 0.001 to 1")
	}
	s.CrossLinkFactor = factor
	return nil
}

var (
	treeHopsNames = []string{"default", "linear", "halves"}
	namedTreeHops = []policy.TreeHops{
		policy.DefaultTreeHops(),
		policy.TreeHopsByRank([ether.Priorities]uint8{0, 1, 2, 3, 4, 5, 6, 7}),
		policy.TreeHopsByRank([ether.Priorities]uint8{4: 1, 1, 1, 1}),
	}
)

func setTreeHops(s *config.Settings, v value) error {
	var named int
	if setWord(&named, v, treeHopsNames...) == nil {
		s.TreeHops = namedTreeHops[named]
		return nil
	}
	if v.kind != unstable.Array || len(v.items) != ether.Priorities {
		return v.want(`"default", "linear", "halves", or eight numbers for PCP 0 to 7`)
	}
	for pcp, item := range v.items {
		if err := setInteger(&s.TreeHops[pcp], item, 0, policy.WholeTree); err != nil {
			return err
		}
	}
	for higher := range ether.PCP(ether.Priorities) {
		for lower := range ether.PCP(ether.Priorities) {
			if higher.Rank() < lower.Rank() && s.TreeHops[higher] > s.TreeHops[lower] {
				return problem.Errorf("PCP %d would stay on the tree longer than the less urgent PCP %d", higher, lower).Cure("the numbers must not fall along PCP 7, 6, 5, 4, 3, 2, 0, 1")
			}
		}
	}
	return nil
}

func setLinkLocal(s *config.Settings, v value) error {
	named := map[string]ether.Addr{"lacp": ether.BridgeGroup + 2, "802.1x": ether.BridgeGroup + 3, "lldp": ether.NearestBridge}
	for _, item := range v.list() {
		group, known := named[strings.ToLower(item.text)]
		if !known {
			group, _ = ether.ParseAddr(item.text) // zero is refused below
		}
		// BPDUs and pause frames must end at the bridge.
		if !group.IsLinkLocal() || group < ether.BridgeGroup+2 {
			return item.want(`"lldp", "802.1x", "lacp", or an address from 01:80:c2:00:00:02 to 01:80:c2:00:00:0f`)
		}
		s.LinkLocal |= 1 << (group & 0xf)
	}
	return nil
}

func setMirror(p *config.Port, v value) error {
	p.Mirror = make([]string, len(v.list()))
	for i, item := range v.list() {
		if err := setListed(&p.Mirror[i], item, mirrorList); err != nil {
			return err
		}
	}
	return nil
}
