package notes

import (
	"fmt"
	"slices"
	"strings"

	"bridged/control/internal/report/samples"
	"bridged/control/internal/uplinks"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func (c *Checker) noteUplinks(note addNote) {
	var waiting []*uplinks.Waiting
	for p := range c.Wires.Ports {
		if w, found := c.Uplinks.Waiting(p); found {
			waiting = append(waiting, &w)
			c.noteVLANs(&w, note)
		}
	}
	c.noteDetour(waiting, note)
}

// noteVLANs names each VLAN once, by the surest sign.
func (c *Checker) noteVLANs(w *uplinks.Waiting, note addNote) {
	subject := "the waiting uplink " + w.Port.Name()
	open := "the open uplink " + c.uplinkNames(w.Open)
	named := c.lackingVLANs(w)
	if len(named) > 0 {
		note(fmt.Sprintf("%s carries %s, which the settings of %s leave out", subject, vlanNames(named...), open),
			"give both uplinks the same pvid, tagged and trunk; until then that traffic does not pass between the island and the switch")
	}
	if hasOtherPVID(w) && !slices.Contains(named, w.PVID) {
		named = append(named, w.PVID)
		note(fmt.Sprintf("%s puts untagged frames in %s, and %s, on the same LAN, puts them in %s", subject, vlanNames(w.PVID), open, vlanNames(w.Open[0].PVID)),
			"give both uplinks the same pvid, or the hosts on that LAN change their VLAN when this one opens")
	}
	heard := slices.DeleteFunc(c.Samples.Missing(w.Port), func(vlan ether.VLAN) bool { return slices.Contains(named, vlan) })
	if len(heard) == 0 {
		return
	}
	cure := "give the switch's ports for both uplinks the same VLANs, and allow them on the links between switches"
	if slices.Contains(heard, w.PVID) {
		cure += "; check too that each uplink's pvid is the untagged VLAN of its port on the switch"
	}
	note(fmt.Sprintf("%s hears broadcasts in %s that do not arrive by %s", subject, vlanNames(heard...), open), cure)
}

// hasOtherPVID holds only on one LAN. The ports of a managed switch may well have different untagged VLANs.
func hasOtherPVID(w *uplinks.Waiting) bool {
	open := w.Open[0]
	bothTakeUntagged := !w.Lacks.Has(w.PVID) && !open.Lacks.Has(open.PVID)
	return w.SharesLAN() && bothTakeUntagged && w.PVID != open.PVID
}

// lackingVLANs lists those that someone wants, and that by the settings only the waiting uplink carries.
func (c *Checker) lackingVLANs(w *uplinks.Waiting) (lacking []ether.VLAN) {
	mayCarryAll := func(open *wire.AdvertUplink) bool { return open.Lacks == wire.VLANGaps{} || open.Lacks == w.Lacks }
	if slices.ContainsFunc(w.Open, mayCarryAll) {
		return nil
	}
	settings := w.Port.Settings()
	demand := samples.DemandOn(&c.Sources, w.Port)
	for vlan := range ether.MaxVLAN + 1 {
		mayCarry := func(open *wire.AdvertUplink) bool { return !open.Lacks.Has(vlan) }
		if settings.Carries(vlan) && !slices.ContainsFunc(w.Open, mayCarry) && demand.Has(vlan) {
			lacking = append(lacking, vlan)
		}
	}
	return lacking
}

// vlanNames takes at least one VLAN, in rising order.
func vlanNames(vlans ...ether.VLAN) string {
	switch {
	case vlans[0] == 0 && len(vlans) == 1:
		return "the untagged LAN"
	case vlans[0] == 0:
		return "the untagged LAN and " + vlanNames(vlans[1:]...)
	case len(vlans) == 1:
		return fmt.Sprint("VLAN ", vlans[0])
	}
	var set ether.VLANSet
	for _, vlan := range vlans {
		set.Add(vlan)
	}
	return "VLANs " + api.Names(strings.Split(set.String(), ","))
}

func (c *Checker) uplinkNames(list []*wire.AdvertUplink) string {
	names := make([]string, len(list))
	for i, uplink := range list {
		names[i] = c.portOf(uplink.Bridge.Address(), uplink.PortName)
	}
	return api.Names(names)
}
