package configfile

import (
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/ecmp"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/config/hint"
	"bridged/internal/config/tomldoc"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// keys maps each key of a table to the function that checks and stores its value.
type keys[T any] map[string]func(*T, tomldoc.Value) error

const (
	maxWorkers     = 64
	maxFDBCapacity = 1 << 24
	maxDescription = 255
)

var tableKeys = map[string]keys[config.Settings]{
	"": {
		"name":                setName,
		"id":                  func(s *config.Settings, v tomldoc.Value) error { return setStation(&s.ID, v) },
		"priority":            setPriority,
		"hello_time":          func(s *config.Settings, v tomldoc.Value) error { return setSeconds(&s.HelloTime, v, 1, 2) },
		"max_age":             func(s *config.Settings, v tomldoc.Value) error { return setSeconds(&s.MaxAge, v, 6, 40) },
		"forward_delay":       func(s *config.Settings, v tomldoc.Value) error { return setSeconds(&s.ForwardDelay, v, 4, 30) },
		"transmit_hold_count": func(s *config.Settings, v tomldoc.Value) error { return setInteger(&s.TransmitHoldCount, v, 1, 10) },
		"tap":                 setTap,
		"metrics":             setMetrics,
		"workers":             func(s *config.Settings, v tomldoc.Value) error { return setInteger(&s.Workers, v, 0, maxWorkers) },
	},
	"core": {
		"hello_interval": func(s *config.Settings, v tomldoc.Value) error {
			return setTime(&s.HelloInterval, v, 5*time.Millisecond, 500*time.Millisecond)
		},
		"hello_misses": func(s *config.Settings, v tomldoc.Value) error { return setInteger(&s.HelloMisses, v, 2, 20) },
	},
	"fdb": {
		"ageing_time": func(s *config.Settings, v tomldoc.Value) error { return setSeconds(&s.AgeingTime, v, 1, 1_000_000) },
		"capacity": func(s *config.Settings, v tomldoc.Value) error {
			return setInteger(&s.FDBCapacity, v, 16, maxFDBCapacity)
		},
	},
	"forwarding": {
		"short_paths": func(s *config.Settings, v tomldoc.Value) error {
			return setWord(&s.ShortPaths, v, policy.ShortPathsNames...)
		},
		"tree_hops":         setTreeHops,
		"cross_link_factor": setCrossLinkFactor,
		"path_sets":         func(s *config.Settings, v tomldoc.Value) error { return setInteger(&s.PathSets, v, 1, ecmp.MaxSets) },
		"spread":            func(s *config.Settings, v tomldoc.Value) error { return setWord(&s.Spread, v, config.SpreadNames...) },
		"weight_by_speed":   func(s *config.Settings, v tomldoc.Value) error { return setBool(&s.WeightBySpeed, v) },
		"address_format": func(s *config.Settings, v tomldoc.Value) error {
			return setWord(&s.AddressFormat, v, config.AddressFormatNames...)
		},
		"shortcut_ageing_time": func(s *config.Settings, v tomldoc.Value) error { return setSeconds(&s.ShortcutAgeing, v, 2, 300) },
		"link_local":           setLinkLocal,
		"aliases":              func(s *config.Settings, v tomldoc.Value) error { return setBool(&s.Aliases, v) },
		"kernel_cache":         func(s *config.Settings, v tomldoc.Value) error { return setChoice(&s.KernelCache, v) },
		"multicast_snooping":   func(s *config.Settings, v tomldoc.Value) error { return setBool(&s.Snooping, v) },
		"multicast_querier":    func(s *config.Settings, v tomldoc.Value) error { return setBool(&s.Querier, v) },
	},
	"roaming": {
		"hold_time":        func(s *config.Settings, v tomldoc.Value) error { return setTime(&s.HoldTime, v, 0, 10*time.Second) },
		"hold_bytes":       func(s *config.Settings, v tomldoc.Value) error { return setInteger(&s.HoldBytes, v, 0, 1<<30) },
		"hold_total_bytes": func(s *config.Settings, v tomldoc.Value) error { return setInteger(&s.HoldTotalBytes, v, 0, 1<<30) },
	},
	"security": {
		"key_file": func(s *config.Settings, v tomldoc.Value) error { return setText(&s.KeyFile, v) },
	},
}

var portKeys = keys[config.Port]{
	"name":             checkPortName,
	"description":      setDescription,
	"disabled":         func(p *config.Port, v tomldoc.Value) error { return setBool(&p.Disabled, v) },
	"role":             setRole,
	"medium":           setMedium,
	"backup":           func(p *config.Port, v tomldoc.Value) error { return setYesOrNo(&p.Backup, v) },
	"cost":             func(p *config.Port, v tomldoc.Value) error { return setInteger(&p.Cost, v, 1, wire.MaxCost) },
	"priority":         setPortPriority,
	"bias":             func(p *config.Port, v tomldoc.Value) error { return setInteger(&p.Bias, v, 0, wire.MaxCost) },
	"edge":             func(p *config.Port, v tomldoc.Value) error { return setChoice(&p.Edge, v) },
	"point_to_point":   func(p *config.Port, v tomldoc.Value) error { return setChoice(&p.PointToPoint, v) },
	"bpdu_guard":       func(p *config.Port, v tomldoc.Value) error { return setBool(&p.BPDUGuard, v) },
	"bpdu_filter":      func(p *config.Port, v tomldoc.Value) error { return setBool(&p.BPDUFilter, v) },
	"root_guard":       func(p *config.Port, v tomldoc.Value) error { return setBool(&p.RootGuard, v) },
	"loop_guard":       func(p *config.Port, v tomldoc.Value) error { return setBool(&p.LoopGuard, v) },
	"pcp":              func(p *config.Port, v tomldoc.Value) error { return setInteger(&p.PCP, v, 0, ether.Priorities-1) },
	"pvid":             setPVID,
	"tagged":           func(p *config.Port, v tomldoc.Value) error { return setVLANs(&p.Tagged, v) },
	"trunk":            setTrunk,
	"max_pcp":          setMaxPCP,
	"rate":             func(p *config.Port, v tomldoc.Value) error { return setRate(&p.Rate, v) },
	"reservable":       setReservable,
	"mtu":              func(p *config.Port, v tomldoc.Value) error { return setInteger(&p.MTU, v, 68, wire.MaxMTU) },
	"learn_limit":      func(p *config.Port, v tomldoc.Value) error { return setInteger(&p.LearnLimit, v, 0, maxFDBCapacity) },
	"flood_limit":      func(p *config.Port, v tomldoc.Value) error { return setInteger(&p.FloodLimit, v, 0, 100_000_000) },
	"isolated":         func(p *config.Port, v tomldoc.Value) error { return setBool(&p.Isolated, v) },
	"hairpin":          func(p *config.Port, v tomldoc.Value) error { return setBool(&p.Hairpin, v) },
	"learning":         setLearning,
	"multicast_router": func(p *config.Port, v tomldoc.Value) error { return setChoice(&p.MulticastRouter, v) },
	"mirror":           setMirror,
}

var staticKeys = keys[config.Static]{
	"address": func(s *config.Static, v tomldoc.Value) error { return setStation(&s.Address, v) },
	"port":    func(s *config.Static, v tomldoc.Value) error { return setInterface(&s.Port, v) },
	"vlan":    func(s *config.Static, v tomldoc.Value) error { return setInteger(&s.VLAN, v, 1, int64(ether.MaxVLAN)) },
}

var reservationKeys = keys[config.Reservation]{
	"from": func(r *config.Reservation, v tomldoc.Value) error { return setStation(&r.From, v) },
	"to":   func(r *config.Reservation, v tomldoc.Value) error { return setStation(&r.To, v) },
	"pcp": func(r *config.Reservation, v tomldoc.Value) error {
		return setInteger(&r.PCP, v, 0, ether.Priorities-1)
	},
	"vlan": func(r *config.Reservation, v tomldoc.Value) error {
		return setInteger(&r.VLAN, v, 1, int64(ether.MaxVLAN))
	},
	"rate": func(r *config.Reservation, v tomldoc.Value) (err error) {
		r.Rate, err = bitrate.Parse(v.Text)
		return err
	},
}

// Schema has every table and key, for the hints.
var Schema = func() hint.Schema {
	schema := hint.Schema{"port": portKeys.table(true), "static": staticKeys.table(true), "reservation": reservationKeys.table(true)}
	for name, known := range tableKeys {
		schema[name] = known.table(false)
	}
	return schema
}()

func (k keys[T]) table(isRepeated bool) hint.Table {
	try := func(key string, v tomldoc.Value) error { return k[key](new(T), v) }
	return hint.Table{IsRepeated: isRepeated, Keys: slices.Sorted(maps.Keys(k)), Try: try}
}

func setName(s *config.Settings, v tomldoc.Value) error {
	if len(v.Text) > wire.MaxName || strings.ContainsFunc(v.Text, func(c rune) bool { return !unicode.IsPrint(c) }) {
		return want(v, fmt.Sprintf("at most %d bytes of printable text", wire.MaxName))
	}
	return setText(&s.Name, v)
}

func checkPortName(_ *config.Port, v tomldoc.Value) error {
	if v.Kind == unstable.Array {
		return problem.Errorf("%v is not allowed", v).Cure("%s", hint.OnePortEntry)
	}
	return setListed(new(string), v, hint.OnePortEntry)
}

func setRole(p *config.Port, v tomldoc.Value) error {
	p.HasRole = true
	err := setWord(&p.Role, v, config.RoleNames...)
	if err != nil && strings.EqualFold(v.Text, "trunk") {
		return problem.Errorf("%w", err).Cure(`a trunk is a port with tagged, and "core" is only for a cable to another daemon`)
	}
	return err
}

func setPortPriority(p *config.Port, v tomldoc.Value) error {
	err := setMultiple(&p.Priority, v, 0, 240, 16)
	if err != nil && setPriority(&config.Settings{}, v) == nil {
		return problem.Errorf("%w", err).Cure("the bridge's own priority stands above the first table")
	}
	return err
}

func setPriority(s *config.Settings, v tomldoc.Value) error {
	return setMultiple(&s.Priority, v, 0, 61440, 4096)
}

func setPVID(p *config.Port, v tomldoc.Value) error {
	err := setInteger(&p.PVID, v, 1, int64(ether.MaxVLAN))
	var several *ether.VLANSet
	if err != nil && setVLANs(&several, v) == nil && len(several.List()) > 1 {
		return problem.Errorf("%w", err).Cure("a port has one untagged VLAN, and the others go in tagged")
	}
	return err
}

func setDescription(p *config.Port, v tomldoc.Value) error {
	if len(v.Text) > maxDescription || strings.ContainsFunc(v.Text, unicode.IsControl) {
		return want(v, fmt.Sprintf("one line of at most %d bytes, without control characters", maxDescription))
	}
	return setText(&p.Description, v)
}

func setLearning(p *config.Port, v tomldoc.Value) error {
	var learns bool
	err := setBool(&learns, v)
	p.NoLearning = !learns
	return err
}

func setTrunk(p *config.Port, v tomldoc.Value) error {
	err := setYesOrNo(&p.Trunk, v)
	if err != nil && setVLANs(new(*ether.VLANSet), v) == nil {
		return problem.Errorf("%w", err).Cure("the VLANs of a trunk go in tagged")
	}
	return err
}

func setMaxPCP(p *config.Port, v tomldoc.Value) error {
	p.HasMaxPCP = true
	return setInteger(&p.MaxPCP, v, 0, ether.Priorities-1)
}

func setTap(s *config.Settings, v tomldoc.Value) error {
	if v.IsText() && v.Text == "" {
		s.Tap = ""
		return nil
	}
	return setInterface(&s.Tap, v)
}

func setMetrics(s *config.Settings, v tomldoc.Value) error {
	_, port, err := net.SplitHostPort(v.Text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil && v.Text != config.MetricsOff {
		return want(v, `an address and port such as "127.0.0.1:9802", or "off"`)
	}
	return setText(&s.Metrics, v)
}

func setReservable(p *config.Port, v tomldoc.Value) error {
	p.HasReservable = true
	return setRate(&p.Reservable, v)
}

func setMedium(p *config.Port, v tomldoc.Value) error {
	var medium int
	err := setWord(&medium, v, config.MediumNames...)
	p.Shared = medium == 1
	return err
}

func setCrossLinkFactor(s *config.Settings, v tomldoc.Value) error {
	factor, err := strconv.ParseFloat(strings.TrimSpace(v.Text), 64)
	if inRange := factor >= 0.001 && factor <= 1; err != nil || !inRange {
		return want(v, "a number from 0.001 to 1")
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

func setTreeHops(s *config.Settings, v tomldoc.Value) error {
	var named int
	if setWord(&named, v, treeHopsNames...) == nil {
		s.TreeHops = namedTreeHops[named]
		return nil
	}
	if v.Kind != unstable.Array || len(v.Items) != ether.Priorities {
		return want(v, `"default", "linear", "halves", or eight numbers for PCP 0 to 7`)
	}
	for pcp, item := range v.Items {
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

func setLinkLocal(s *config.Settings, v tomldoc.Value) error {
	named := map[string]ether.Addr{"lacp": ether.BridgeGroup + 2, "802.1x": ether.BridgeGroup + 3, "lldp": ether.NearestBridge}
	for _, item := range v.List() {
		group, known := named[strings.ToLower(item.Text)]
		if !known {
			group, _ = ether.ParseAddr(item.Text) // zero is refused below
		}
		// BPDUs and pause frames must end at the bridge.
		if !group.IsLinkLocal() || group < ether.BridgeGroup+2 {
			return want(item, `"lldp", "802.1x", "lacp", or an address from 01:80:c2:00:00:02 to 01:80:c2:00:00:0f`)
		}
		s.LinkLocal |= 1 << (group & 0xf)
	}
	return nil
}

func setMirror(p *config.Port, v tomldoc.Value) error {
	p.Mirror = make([]string, len(v.List()))
	for i, item := range v.List() {
		if err := setListed(&p.Mirror[i], item, hint.MirrorList); err != nil {
			return err
		}
	}
	return nil
}
