package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

func flowOf(c *api.Course) wire.Flow {
	return wire.Flow{From: c.From, To: c.Station, VLAN: c.VLAN, PCP: c.PCP}
}

// Plan gives a course the reservation and the path set that its frames would have.
func (t *Part) Plan(course *api.Course, table *forward.Table) (remarks []string, err error) {
	if course.Set >= table.PathSets {
		return nil, fmt.Errorf("--set is from 0 to %d, since path_sets is %d", table.PathSets-1, table.PathSets)
	}
	remarks = []string{t.checkKnown(course), followReservation(course, table), chooseSet(course, table)}
	return slices.DeleteFunc(remarks, func(remark string) bool { return remark == "" }), nil
}

// checkKnown compares this bridge's table with where the station is.
func (t *Part) checkKnown(course *api.Course) string {
	switch at, _ := t.stations.BridgeOf(course.VLAN, course.Station); {
	case course.Station == 0 || at == course.Egress:
		return ""
	case at == 0:
		return fmt.Sprintf("this bridge has not heard %v lately, so frames to it are flooded until it answers", course.Station)
	default:
		return fmt.Sprintf("this bridge last heard %v at %s, so frames go there first until it answers", course.Station, t.island.NameOrID(at))
	}
}

// followReservation takes the source of a reservation to the station, unless the admin has named one.
func followReservation(course *api.Course, table *forward.Table) (remark string) {
	flows := slices.SortedFunc(maps.Keys(table.Streams), func(a, b wire.Flow) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.PCP, b.PCP))
	})
	for _, flow := range flows {
		isOtherSource := course.From != 0 && flow.From != course.From
		if flow.To != course.Station || flow.VLAN != course.VLAN || isOtherSource || table.StreamOf(flow, placeAt(course.Egress, table)) == nil {
			continue
		}
		if flow.PCP == wire.AnyPCP || flow.PCP == course.PCP {
			course.From = flow.From
			return fmt.Sprintf("this is the path reserved for the frames from %v; --from shows that of another station", flow.From)
		}
		remark = fmt.Sprintf("frames from %v with PCP %d have a reserved path; --pcp %d shows it", flow.From, flow.PCP, flow.PCP)
	}
	return remark
}

func placeAt(bridge ether.Addr, table *forward.Table) fdb.Location {
	if bridge == table.Self {
		return fdb.Local(0)
	}
	return fdb.Remote(uint64(bridge), 0, false)
}

func chooseSet(course *api.Course, table *forward.Table) (remark string) {
	set, isFixed := table.SetOf(flowOf(course))
	// Any set may be asked for on the way to a bridge, since that stands for all its stations.
	if !isFixed || course.Station == 0 && (course.Set != 0 || table.Spread != policy.SpreadVLAN) {
		return ""
	}
	if course.Set != 0 && course.Set != set {
		remark = fmt.Sprintf("by the setting spread, these frames take path set %d and not %d", set, course.Set)
	}
	course.Set = set
	return remark
}
