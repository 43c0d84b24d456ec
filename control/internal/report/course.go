package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"bridged/control/internal/island/treehop"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// Member returns the ID of the one with a name or ID, or zero.
func (r *Part) Member(name string) (ether.Addr, error) {
	var named []treehop.Entry
	for _, member := range r.Island.Directory() {
		if member.Name == name {
			named = append(named, member)
		}
	}
	switch id, err := ether.ParseAddr(name); {
	case len(named) > 1:
		return 0, fmt.Errorf("%d bridges are named %s; give an ID, such as %v", len(named), name, named[0].ID)
	case len(named) == 1:
		return named[0].ID, nil
	case err == nil && r.Island.Member(id) != nil:
		return id, nil
	default:
		return 0, nil
	}
}

func flowOf(c *api.Course) wire.Flow {
	return wire.Flow{From: c.From, To: c.Station, VLAN: c.VLAN, PCP: c.PCP}
}

// PlanTrace gives a course the reservation and the path set that its frames would have.
func (r *Part) PlanTrace(course *api.Course, t *forward.Table) (remarks []string, err error) {
	if course.Set >= t.PathSets {
		return nil, fmt.Errorf("--set is from 0 to %d, since path_sets is %d", t.PathSets-1, t.PathSets)
	}
	remarks = []string{r.checkKnown(course), followReservation(course, t), chooseSet(course, t)}
	return slices.DeleteFunc(remarks, func(remark string) bool { return remark == "" }), nil
}

// checkKnown compares this bridge's table with where the station is.
func (r *Part) checkKnown(course *api.Course) string {
	switch at, _ := r.Stations.BridgeOf(course.VLAN, course.Station); {
	case course.Station == 0 || at == course.Egress:
		return ""
	case at == 0:
		return fmt.Sprintf("this bridge has not heard %v lately, so frames to it are flooded until it answers", course.Station)
	default:
		return fmt.Sprintf("this bridge last heard %v at %s, so frames go there first until it answers", course.Station, r.Island.NameOrID(at))
	}
}

// followReservation takes the source of a reservation to the station, unless the admin has named one.
func followReservation(course *api.Course, t *forward.Table) (remark string) {
	flows := slices.SortedFunc(maps.Keys(t.Streams), func(a, b wire.Flow) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.PCP, b.PCP))
	})
	for _, flow := range flows {
		isOtherSource := course.From != 0 && flow.From != course.From
		if flow.To != course.Station || flow.VLAN != course.VLAN || isOtherSource || t.StreamOf(flow, placeAt(course.Egress, t)) == nil {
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

func placeAt(bridge ether.Addr, t *forward.Table) fdb.Location {
	if bridge == t.Self {
		return fdb.Local(0)
	}
	return fdb.Remote(uint64(bridge), 0, false)
}

func chooseSet(course *api.Course, t *forward.Table) (remark string) {
	set, isFixed := t.SetOf(flowOf(course))
	// Any set may be asked for on the way to a bridge, since that stands for all its stations.
	if !isFixed || course.Station == 0 && (course.Set != 0 || t.Spread != policy.SpreadVLAN) {
		return ""
	}
	if course.Set != 0 && course.Set != set {
		remark = fmt.Sprintf("by the setting spread, these frames take path set %d and not %d", set, course.Set)
	}
	course.Set = set
	return remark
}
