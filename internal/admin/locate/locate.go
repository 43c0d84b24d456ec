// Package locate finds a host from what the members of an island have heard. It sends nothing to hosts.
package locate

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// maxRivals is how many of the stations that have claimed an address are looked for.
const maxRivals = 4

// oldBindingSeconds is far more than a host that talks lets pass.
const oldBindingSeconds = 3600

// Ask puts a question to every member.
type Ask func(wire.Question) ([]api.Reply, error)

// Target is an IP address or a station.
type Target struct {
	IP      netip.Addr
	Station ether.Addr
}

// ParseTarget also takes an address with the prefix length or zone that ip prints.
func ParseTarget(text string) (Target, error) {
	if prefix, err := netip.ParsePrefix(text); err == nil {
		text = prefix.Addr().String()
	}
	if ip, err := netip.ParseAddr(text); err == nil {
		return Target{IP: ip.Unmap().WithZone("")}, nil
	}
	station, err := ether.ParseAddr(text)
	switch {
	case err != nil:
		return Target{}, fmt.Errorf("%q is no IP address or MAC address", text)
	case !station.IsStation():
		return Target{}, fmt.Errorf("%v is no single station's address; bridged show multicast lists the groups", station)
	}
	return Target{Station: station}, nil
}

type search struct {
	ask  Ask
	vlan ether.VLAN
	// silent names the members that have not answered the last question.
	silent []string
}

// Find looks in one VLAN, or with zero in all.
func Find(ask Ask, target Target, vlan ether.VLAN) (found api.Found, err error) {
	s := search{ask: ask, vlan: vlan}
	found = api.Found{Hosts: []api.Host{}, Remarks: []string{}}
	if target.IP.IsValid() {
		err = s.findIP(target.IP, &found)
	} else {
		var hosts []api.Host
		hosts, err = s.findStation(target.Station)
		found.Hosts = append(found.Hosts, hosts...)
	}
	if len(s.silent) > 0 {
		found.Remarks = append(found.Remarks, "no answer has come from "+api.Names(s.silent))
	}
	return found, err
}

func (s *search) inquire(question wire.Question) ([]api.Reply, error) {
	replies, err := s.ask(question)
	s.silent = nil
	for _, reply := range replies {
		if reply.Outcome == api.Silent {
			s.silent = append(s.silent, reply.Name)
		}
	}
	return replies, err
}

func (s *search) wants(vlan ether.VLAN) bool { return s.vlan == 0 || s.vlan == vlan }

// binding is one as a member has heard it.
type binding struct {
	wire.Binding
	member *api.Reply
}

// bindingsIn lists the latest first.
func (s *search) bindingsIn(replies []api.Reply) (bindings []binding) {
	for i := range replies {
		for _, c := range replies[i].Bindings {
			if s.wants(c.VLAN) {
				bindings = append(bindings, binding{Binding: c, member: &replies[i]})
			}
		}
	}
	slices.SortStableFunc(bindings, func(a, b binding) int { return cmp.Compare(a.AgeSeconds, b.AgeSeconds) })
	return bindings
}

// findIP asks a second time for each station, since one may have moved without claiming its address again.
func (s *search) findIP(ip netip.Addr, found *api.Found) error {
	replies, err := s.inquire(wire.Question{Topic: wire.TopicIP, IP: ip})
	if err != nil {
		return err
	}
	places := map[ether.Addr][]api.Host{}
	for _, c := range s.bindingsIn(replies) {
		isListed := slices.ContainsFunc(found.Hosts, func(h api.Host) bool { return h.Address == c.Station && h.VLAN == c.VLAN })
		hosts, isAsked := places[c.Station]
		if isListed || !isAsked && len(places) == maxRivals {
			continue
		}
		if !isAsked {
			hosts, err = s.findStation(c.Station)
			if err != nil {
				return err
			}
			places[c.Station] = hosts
		}
		if i := slices.IndexFunc(found.Hosts, func(h api.Host) bool { return h.VLAN == c.VLAN }); i >= 0 {
			found.Remarks = append(found.Remarks, fmt.Sprintf("%v also claimed %v%s, %s ago: it has given the address up to %v, or both have it",
				c.Station, ip, c.VLAN.Phrase(), api.Span(int(c.AgeSeconds)), found.Hosts[i].Address))
		}
		host := placeOf(&c, hosts)
		if remark := staleRemark(&c, &host); remark != "" && len(found.Hosts) == 0 {
			found.Remarks = append(found.Remarks, remark)
		}
		host.IPs = append([]netip.Addr{ip}, slices.DeleteFunc(host.IPs, func(other netip.Addr) bool { return other == ip })...)
		found.Hosts = append(found.Hosts, host)
	}
	return nil
}

func placeOf(c *binding, places []api.Host) api.Host {
	if i := slices.IndexFunc(places, func(h api.Host) bool { return h.VLAN == c.VLAN }); i >= 0 {
		return places[i]
	}
	return quietHost(c)
}

// staleRemark says why a host may have given an address up. With IPv6 it is usual to have several.
func staleRemark(c *binding, host *api.Host) string {
	last := fmt.Sprintf("%v last claimed %v %s ago", c.Station, c.IP, api.Span(int(c.AgeSeconds)))
	switch latest := slices.IndexFunc(host.IPs, netip.Addr.Is4); {
	case c.IP.Is4() && latest >= 0 && host.IPs[latest] != c.IP:
		return fmt.Sprintf("%s, and %v since", last, host.IPs[latest])
	case c.AgeSeconds >= oldBindingSeconds && host.State != api.HostQuiet:
		return last + ", and may have another address by now"
	default:
		return ""
	}
}

func describe(station ether.Addr, member *api.Reply, spot *wire.Spot, state api.HostState) api.Host {
	return api.Host{
		Address:      station,
		IPs:          []netip.Addr{},
		VLAN:         spot.VLAN,
		Bridge:       member.Name,
		BridgeID:     member.ID,
		Port:         spot.Port,
		Description:  spot.Description,
		BehindSwitch: spot.LeadsToSwitch,
		State:        state,
		AgeSeconds:   int(spot.AgeSeconds),
	}
}

func quietHost(c *binding) api.Host { return describe(c.Station, c.member, &c.Spot, api.HostQuiet) }

var states = map[wire.Presence]api.HostState{wire.Pinned: api.HostStatic, wire.Away: api.HostAway}

// findStation returns one place in each VLAN: where it was heard last. Those where it has gone quiet come at the end.
func (s *search) findStation(station ether.Addr) (hosts []api.Host, err error) {
	replies, err := s.inquire(wire.Question{Topic: wire.TopicStation, Station: station})
	for i := range replies {
		for _, place := range replies[i].Places {
			if s.wants(place.VLAN) {
				hosts = append(hosts, describe(station, &replies[i], &place.Spot, cmp.Or(states[place.Presence], api.HostPresent)))
			}
		}
	}
	bindings := s.bindingsIn(replies)
	for i := range bindings {
		hosts = append(hosts, quietHost(&bindings[i]))
	}
	slices.SortStableFunc(hosts, func(a, b api.Host) int {
		return cmp.Or(cmp.Compare(a.VLAN, b.VLAN), stateRanks[a.State]-stateRanks[b.State], a.AgeSeconds-b.AgeSeconds)
	})
	hosts = slices.CompactFunc(hosts, func(a, b api.Host) bool { return a.VLAN == b.VLAN })
	slices.SortStableFunc(hosts, func(a, b api.Host) int { return stateRanks[a.State] - stateRanks[b.State] })
	for i := range hosts {
		for _, c := range bindings {
			if c.VLAN == hosts[i].VLAN && !slices.Contains(hosts[i].IPs, c.IP) {
				hosts[i].IPs = append(hosts[i].IPs, c.IP)
			}
		}
	}
	return hosts, err
}

// stateRanks puts the surest place first.
var stateRanks = map[api.HostState]int{api.HostAway: 1, api.HostQuiet: 2}

// NotFound says what it means that there is no host.
func NotFound(target string, vlan ether.VLAN) string {
	return fmt.Sprintf("no bridge has heard of %s%s; a host is known once it has sent a frame, and its IP address once it has sent ARP or neighbour discovery", target, vlan.Phrase())
}
