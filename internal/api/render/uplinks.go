package render

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/api"
)

// addUplinkRows names the gateway and the uplinks in each state. It adds nothing for an island without uplinks.
func addUplinkRows(table *Table, s *api.Status) {
	if len(s.Uplinks) == 0 {
		return
	}
	table.Row("Gateway", describeGateway(s))
	for _, state := range []api.UplinkState{api.UplinkOpen, api.UplinkWaiting, api.UplinkDown} {
		switch names := uplinkNames(s, state); {
		case len(names) > 0:
			table.Row("Uplinks "+string(state), api.Names(names))
		case state == api.UplinkOpen:
			table.Row("Uplinks open", "none")
		}
	}
}

func describeGateway(s *api.Status) string {
	name := cmp.Or(when(s.IsGateway(), "this bridge"), s.Gateway)
	if s.OuterCost == 0 {
		return name + ", which is the root"
	}
	return fmt.Sprintf("%s, at cost %d from the root", name, s.OuterCost)
}

// uplinkNames puts this bridge's own first, because a long list is cut short.
func uplinkNames(s *api.Status, state api.UplinkState) []string {
	var own, others []string
	for _, u := range s.Uplinks {
		switch name := u.Bridge + " " + u.Port; {
		case u.State != state:
		case u.ID == s.ID:
			own = append(own, name)
		default:
			others = append(others, name)
		}
	}
	return append(own, others...)
}

// listUplinks has a row for each, and under them where the root is. It is empty without uplinks.
func listUplinks(t *api.Topology) string {
	if len(t.Uplinks) == 0 {
		return ""
	}
	names := switchNames(t.Uplinks)
	rows := list(t.Uplinks, "", "BRIDGE,PORT,UPLINK,COST,TO,ITS ID", func(u api.Uplink) []string {
		state := qualified(string(u.State), when(u.BlockedBySwitch, "blocked by the switch"))
		return []string{u.Bridge, u.Port, state, number(u.Cost), names[u.Switch], when(u.SwitchID != 0, u.SwitchID.String())}
	})
	return "\n" + rows + "\n" + describeTop(t) + "\n"
}

// switchNames goes by the switches' numbers. One uplink that knows a name is enough.
func switchNames(uplinks []api.Uplink) map[int]string {
	names := map[int]string{}
	for _, u := range uplinks {
		names[u.Switch] = cmp.Or(u.SwitchName, names[u.Switch], "switch "+number(u.Switch))
	}
	return names
}

func describeTop(t *api.Topology) string {
	name := t.Root.String()
	if i := slices.IndexFunc(t.Bridges, func(b api.TopologyBridge) bool { return b.ID == t.Root }); i >= 0 {
		name = cmp.Or(t.Bridges[i].Name, name)
	}
	if t.HasRootOutside() {
		return fmt.Sprintf("The gateway is %s. The root (%v, priority %d) is outside the island.", name, t.TreeRoot, t.TreeRootPriority)
	}
	return fmt.Sprintf("The gateway is %s, which is the root.", name)
}
