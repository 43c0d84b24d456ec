package explain

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/policy"
)

// Value is a setting as people read it.
type Value struct{ Key, Text string }

const unset = "unset"

var choiceNames = []string{config.Auto: "auto", config.Yes: "true", config.No: "false"}

// orUnset is for the keys whose zero stands for none.
func orUnset[T comparable](value T) string {
	var zero T
	if value == zero {
		return unset
	}
	return fmt.Sprint(value)
}

func quoted(text string) string {
	if text == "" {
		return unset
	}
	return strconv.Quote(text)
}

// Describe lists all keys outside the repeated tables, always in the same order.
func Describe(s *config.Settings) []Value {
	return []Value{
		{"name", quoted(s.Name)},
		{"id", orUnset(s.ID)},
		{"priority", fmt.Sprint(s.Priority)},
		{"tap", quoted(s.Tap)},
		{"metrics", quoted(s.Metrics)},
		{"workers", fmt.Sprint(s.Workers)},
		{"hello_time", s.HelloTime.String()},
		{"max_age", s.MaxAge.String()},
		{"forward_delay", s.ForwardDelay.String()},
		{"transmit_hold_count", fmt.Sprint(s.TransmitHoldCount)},
		{"core.hello_interval", s.HelloInterval.String()},
		{"core.hello_misses", fmt.Sprint(s.HelloMisses)},
		{"forwarding.short_paths", policy.ShortPathsNames[s.ShortPaths]},
		{"forwarding.tree_hops", fmt.Sprint(s.TreeHops)},
		{"forwarding.cross_link_factor", fmt.Sprint(s.CrossLinkFactor)},
		{"forwarding.path_sets", fmt.Sprint(s.PathSets)},
		{"forwarding.spread", config.SpreadNames[s.Spread]},
		{"forwarding.weight_by_speed", fmt.Sprint(s.WeightBySpeed)},
		{"forwarding.address_format", config.AddressFormatNames[s.AddressFormat]},
		{"forwarding.shortcut_ageing_time", s.ShortcutAgeing.String()},
		{"forwarding.link_local", describeLinkLocal(s.LinkLocal)},
		{"forwarding.multicast_snooping", fmt.Sprint(s.Snooping)},
		{"forwarding.multicast_querier", fmt.Sprint(s.Querier)},
		{"forwarding.aliases", fmt.Sprint(s.Aliases)},
		{"forwarding.kernel_cache", choiceNames[s.KernelCache]},
		{"fdb.ageing_time", s.AgeingTime.String()},
		{"fdb.capacity", fmt.Sprint(s.FDBCapacity)},
		{"roaming.hold_time", s.HoldTime.String()},
		{"roaming.hold_bytes", fmt.Sprint(s.HoldBytes)},
		{"roaming.hold_total_bytes", fmt.Sprint(s.HoldTotalBytes)},
		{"security.key_file", quoted(s.KeyFile)},
	}
}

func describeLinkLocal(groups uint16) string {
	var addresses []string
	for n := range ether.Addr(16) {
		if groups&(1<<n) != 0 {
			addresses = append(addresses, (ether.BridgeGroup + n).String())
		}
	}
	return orUnset(strings.Join(addresses, ","))
}

// DescribePort lists the keys of [[port]] but its name, always in the same order.
func DescribePort(p config.Port) []Value {
	medium := config.MediumNames[0]
	reservable := unset
	if p.Shared {
		medium = config.MediumNames[1]
	}
	if p.HasReservable {
		reservable = p.Reservable.String()
	}
	return []Value{
		{"description", quoted(p.Description)},
		{"disabled", fmt.Sprint(p.Disabled)},
		{"role", config.RoleNames[p.Role]},
		{"medium", medium},
		{"backup", fmt.Sprint(p.Backup == config.Yes)},
		{"cost", orUnset(p.Cost)},
		{"bias", fmt.Sprint(p.Bias)},
		{"priority", fmt.Sprint(p.Priority)},
		{"edge", choiceNames[p.Edge]},
		{"point_to_point", choiceNames[p.PointToPoint]},
		{"bpdu_guard", fmt.Sprint(p.BPDUGuard)},
		{"bpdu_filter", fmt.Sprint(p.BPDUFilter)},
		{"root_guard", fmt.Sprint(p.RootGuard)},
		{"loop_guard", fmt.Sprint(p.LoopGuard)},
		{"pcp", fmt.Sprint(p.PCP)},
		{"max_pcp", fmt.Sprint(p.HighestPCP())},
		{"pvid", orUnset(p.PVID)},
		{"tagged", orUnset(p.Tagged.String())},
		{"trunk", fmt.Sprint(p.Trunk != config.No)},
		{"rate", orUnset(p.Rate)},
		{"reservable", reservable},
		{"mtu", orUnset(p.MTU)},
		{"learn_limit", fmt.Sprint(p.LearnLimit)},
		{"flood_limit", fmt.Sprint(p.FloodLimit)},
		{"isolated", fmt.Sprint(p.Isolated)},
		{"hairpin", fmt.Sprint(p.Hairpin)},
		{"learning", fmt.Sprint(!p.NoLearning)},
		{"multicast_router", choiceNames[p.MulticastRouter]},
		{"mirror", orUnset(strings.Join(p.Mirror, " "))},
	}
}

// DescribeEntries lists the entries of [[static]] and [[reservation]], and the patterns among the ports.
func DescribeEntries(s *config.Settings) (values []Value) {
	for _, pattern := range slices.Compact(slices.Sorted(slices.Values(s.Patterns()))) {
		if config.IsPattern(pattern) {
			values = append(values, Value{"pattern", pattern})
		}
	}
	for _, static := range s.Static {
		values = append(values, Value{"static", fmt.Sprintf("%v on %s%s", static.Address, static.Port, static.VLAN.Phrase())})
	}
	for _, r := range s.Reservations {
		text := fmt.Sprintf("%v from %v to %v%s", r.Rate, r.From, r.To, r.VLAN.Phrase())
		if r.PCP < ether.Priorities {
			text += fmt.Sprint(" at PCP ", r.PCP)
		}
		values = append(values, Value{"reservation", text})
	}
	return values
}
