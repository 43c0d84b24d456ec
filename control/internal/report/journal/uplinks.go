package journal

import (
	"fmt"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

type uplinkKey struct {
	bridge ether.Addr
	port   string
}

// uplinkStates has the island's uplinks as of the last look.
type uplinkStates map[uplinkKey]api.UplinkState

// update returns the names of the uplinks that are new or have changed, by their states.
func (s *uplinkStates) update(uplinks []api.Uplink) map[api.UplinkState][]string {
	changed := map[api.UplinkState][]string{}
	now := uplinkStates{}
	for _, u := range uplinks {
		key := uplinkKey{bridge: u.ID, port: u.Port}
		now[key] = u.State
		if (*s)[key] != u.State {
			changed[u.State] = append(changed[u.State], u.Bridge+" "+u.Port)
		}
	}
	*s = now
	return changed
}

// writeUplinks has one line for each state, so that a switch that reboots does not bring one for each member.
func (j *Journal) writeUplinks() {
	uplinks := j.report.Uplinks.Describe()
	changed := j.uplinks.update(uplinks)
	for _, state := range []api.UplinkState{api.UplinkDown, api.UplinkWaiting, api.UplinkOpen} {
		if names := changed[state]; len(names) > 0 {
			j.log.Info("uplinks changed", "uplinks", api.Names(names), "state", state)
			j.report.Events.Record(api.EventUplink, describeUplinks(names, state))
		}
	}
	// Without uplinks the root's events say it all.
	if len(uplinks) > 0 {
		j.writeGateway()
	}
}

func describeUplinks(names []string, state api.UplinkState) string {
	if len(names) == 1 {
		return fmt.Sprintf("the uplink %s is %s", names[0], state)
	}
	return fmt.Sprintf("the uplinks %s are %s", api.Names(names), state)
}

func (j *Journal) writeGateway() {
	r := j.report
	place := r.Tree.Place()
	gateway := place.Inner.Gateway.Address()
	if gateway == j.gateway {
		return
	}
	if r.Island.Name(gateway) == "" && gateway != j.unnamedGateway {
		j.unnamedGateway = gateway
		return
	}
	j.gateway = gateway
	j.unnamedGateway = 0
	name := r.Island.NameOrID(gateway)
	j.log.Info("gateway changed", "gateway", gateway.String(), "name", name, "outer_cost", place.OuterCost)
	r.Events.Record(api.EventGateway, "the gateway is now "+name)
}
