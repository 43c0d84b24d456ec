package explain

import (
	"slices"

	"bridged/internal/config"
)

// hostKeys are about the frames of hosts, as they enter and leave the network.
var hostKeys = []string{"pvid", "tagged", "pcp", "max_pcp", "isolated", "hairpin", "learning", "learn_limit", "flood_limit", "multicast_router"}

// idleness says why a key that is given does nothing. Its zero value is for one that works.
type idleness struct{ cause, cure string }

var (
	idleOnCore = idleness{
		cause: "a core link joins two daemons, and passes every VLAN and frame as it is",
		cure:  `set that on the ports where the hosts are; if hosts or an ordinary switch are on this one, it needs role = "access"`,
	}
	idleOnMirror = idleness{
		cause: "a port with mirror only sends copies, and changes none",
		cure:  "remove that, or remove mirror",
	}
	idleUnderFilter = idleness{
		cause: "bpdu_filter ignores the bridges that it would act on",
		cure:  "keep one of the two",
	}
	idleOnGuest = idleness{
		cause: "a guest port opens at once, and obeys no BPDUs",
		cure:  `if a switch is there, set role = "access"`,
	}
	idleAboveMaxPCP = idleness{
		cause: "it is above max_pcp, which is 0 on a guest port",
		cure:  "raise max_pcp",
	}
	idleBesideVLANs = idleness{
		cause: "trunk is only for a port without pvid and tagged",
		cure:  `for a trunk with an untagged VLAN, set tagged = "all"`,
	}
	idleOnAccess = idleness{
		cause: `bpdu_guard, bpdu_filter, mirror and the roles "access" and "guest" each make an access port`,
		cure:  "remove whichever is not meant",
	}
	idleOffCore = idleness{
		cause: "backup is only for a link between two daemons, which this port can never be",
		cure:  "remove that; to make an uplink wait behind the others, raise its cost",
	}
)

// idlenessOf takes a port's settings as they were given.
func idlenessOf(key string, declared config.Port, isLocal bool) idleness {
	settled := declared.Settled()
	confinesByValue := key == "edge" && declared.Edge == config.Yes || key == "trunk" && declared.Trunk == config.No
	isForTree := key == "root_guard" || key == "loop_guard" || key == "edge" && declared.Edge == config.No
	switch {
	case settled.Role == config.RoleCore && (isForAccess(key) || confinesByValue):
		return idleOnCore
	case settled.Role == config.RoleGuest && isForTree:
		return idleOnGuest
	case key == "trunk" && declared.Trunk == config.Yes && declared.PVID != 0 && declared.Tagged == nil:
		return idleBesideVLANs
	case key == "pcp" && declared.PCP.Rank() < settled.HighestPCP().Rank():
		return idleAboveMaxPCP
	case len(declared.Mirror) > 0 && slices.Contains(hostKeys, key):
		return idleOnMirror
	case declared.BPDUFilter && slices.Contains([]string{"bpdu_guard", "root_guard", "loop_guard"}, key):
		return idleUnderFilter
	case key == "role" && declared.Role == config.RoleCore && settled.Role != config.RoleCore:
		return idleOnAccess
	case key == "medium" && declared.Shared && !settled.Shared:
		return idleOnAccess
	case key == "backup" && declared.Backup == config.Yes && (isLocal || settled.Role.IsNeverCore()):
		return idleOffCore
	default:
		return idleness{}
	}
}

// isForAccess reports whether a key does nothing on a core link.
func isForAccess(key string) bool { return key == "loop_guard" || slices.Contains(hostKeys, key) }
