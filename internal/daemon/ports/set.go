package ports

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"slices"
	"sync/atomic"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/localport"
	"bridged/internal/daemon/pool"
	"bridged/internal/daemon/selection"
	"bridged/internal/forward"
	"bridged/internal/host/nic"
)

// set is the ports and the settings that are in force. It carries plans out, and publishes the result.
type set struct {
	*Parts
	pool  *pool.Pool
	local *localport.Port
	pins  pins

	settings *config.Settings
	// skipped, conflicts and matched are from the last plan.
	skipped   map[string]error
	conflicts map[int]nic.Use
	matched   map[string]bool
	failures  Failures
	// localFailure is why the local port is not as the settings want it.
	localFailure error

	// published lacks what the links may change at any time.
	published atomic.Pointer[Snapshot]
}

// options say how a plan is carried out.
type options struct {
	// isVital picks the interfaces whose failure must leave everything as it was.
	isVital func(name string) bool
	// edited is the name in a port command, whose ports alone get the new settings.
	edited string
	// isStart gives the control plane what the last daemon has saved of each new port.
	isStart bool
}

func among(names []string) func(string) bool {
	return func(name string) bool { return slices.Contains(names, name) }
}

// apply opens and closes ports, and puts the plan's settings in force.
func (s *set) apply(plan *selection.Plan, how options) (api.Reloaded, error) {
	result := api.Reloaded{Added: []string{}, Removed: []string{}}
	if how.isVital == nil {
		how.isVital = among(nil)
	}
	opened, err := s.pool.Open(plan, how.isVital)
	if err == nil && plan.Settings != s.settings {
		err = s.changeMTUs(plan.Settings, how.isVital)
	}
	if err != nil {
		return result, errors.Join(err, s.pool.Close(opened, false))
	}

	var change carrier.Change
	for _, index := range plan.Remove {
		change.Remove = append(change.Remove, s.link(index))
		result.Removed = append(result.Removed, s.link(index).Device().Name)
	}
	slices.Sort(result.Removed)
	removed := s.pool.Replace(plan, opened)
	for _, port := range opened {
		if how.isStart {
			port.Link.Saved = new(s.State.Recalled.Saved(port.Interface))
		}
		change.Add = append(change.Add, port.Link)
		result.Added = append(result.Added, port.Interface.Name)
	}
	switch {
	case plan.Settings == s.settings:
	case how.edited != "":
		change.Configure = func(b *control.Bridge) { b.ConfigurePorts(plan.Settings, how.edited) }
	default:
		change.Configure = func(b *control.Bridge) { b.Configure(plan.Settings) }
	}
	s.settings = plan.Settings
	s.skipped = plan.Skipped
	s.conflicts = plan.Conflicts
	s.matched = plan.Matched(s.matched)
	err = s.commit(change)

	if slices.Contains(change.Remove, s.local.Link) {
		s.closeLocal()
	}
	if err := s.pool.GiveBack(removed); err != nil {
		s.Log.Warn("a port was not restored", "error", err)
	}
	return result, err
}

// commit tells the control plane. It publishes on that goroutine, so that a status request finds the same ports in both.
func (s *set) commit(change carrier.Change) error {
	links := slices.DeleteFunc(s.all(), func(link *carrier.Link) bool { return slices.Contains(change.Remove, link) })
	next := s.collect(links)
	change.IsHeldDown = s.pool.IsPaired
	change.Applied = func() { s.published.Store(next) }
	err := s.Links.Apply(change)

	byName := map[string]forward.PortID{}
	for _, link := range links {
		byName[link.Device().Name] = link.ID
	}
	s.pins.keep(s.settings, byName)
	s.Repairs.SetPorts(slices.Collect(maps.Keys(byName)))
	return err
}

// changeMTUs follows new settings, or changes nothing. A pattern's port that refuses stays as it is, and is named when it is next maintained.
func (s *set) changeMTUs(to *config.Settings, isVital func(name string) bool) error {
	if err := s.moveMTUs(s.settings, to, isVital); err != nil {
		return errors.Join(err, s.moveMTUs(to, s.settings, among(nil)))
	}
	return nil
}

func (s *set) moveMTUs(from, to *config.Settings, isVital func(name string) bool) error {
	for _, link := range s.all() {
		name := link.Device().Name
		before, _ := from.Port(name)
		wanted, _ := to.Port(name)
		if wanted.MTU == before.MTU {
			continue
		}
		setMTU := s.local.SetMTU
		if port := s.pool.Ports[link.Index]; port != nil {
			setMTU = port.Claim.SetMTU
		}
		mustObey := link == s.local.Link || to.Names(name) || isVital(name)
		if _, err := setMTU(wanted.MTU); err != nil && mustObey && !nic.IsGone(s.Kernel, link.Index) {
			return err
		}
	}
	return nil
}

func (s *set) reserveLocalID() (forward.PortID, error) {
	ids, err := s.pool.ReserveIDs(1)
	if len(ids) == 0 {
		full := problem.Errorf("there is no room for %s among %d ports", s.settings.Tap, forward.MaxPorts).Cure("name fewer")
		return forward.NoPort, errors.Join(err, full)
	}
	return ids[0], nil
}

// openLocal may fail and still leave the port open, with another MTU or without some addresses.
func (s *set) openLocal(id forward.PortID, held *os.File, census *nic.Census) error {
	if err := s.local.Open(id, s.settings.Tap, held, census); err != nil {
		s.pool.FreeIDs(id)
		return err
	}
	_ = s.commit(carrier.Change{Add: []*carrier.Link{s.local.Link}}) // fails only while stopping
	return s.local.Start(s.settings)
}

func (s *set) closeLocal() {
	if link := s.local.Link; link != nil {
		s.local.Close()
		s.pool.FreeIDs(link.ID)
	}
}

// all returns the links of all ports by index, and that of the local port last.
func (s *set) all() (links []*carrier.Link) {
	for _, index := range slices.Sorted(maps.Keys(s.pool.Ports)) {
		links = append(links, s.pool.Ports[index].Link)
	}
	if s.local.Link != nil {
		links = append(links, s.local.Link)
	}
	return links
}

func (s *set) link(index int) *carrier.Link {
	if port := s.pool.Ports[index]; port != nil {
		return port.Link
	}
	return s.local.Link
}

func (s *set) survey(wanted *config.Settings) (selection.Plan, error) {
	return s.Surveyor.Survey(s.settings, wanted, s.forSurvey())
}

// forSurvey describes the ports to a surveyor.
func (s *set) forSurvey() map[int]selection.Port {
	ports := map[int]selection.Port{}
	for index, port := range s.pool.Ports {
		ports[index] = selection.Port{HasHiddenUse: port.HasHiddenUse}
	}
	if s.local.Link != nil {
		ports[s.local.Link.Index] = selection.Port{IsLocal: true}
	}
	return ports
}

func (s *set) publish() { s.published.Store(s.collect(s.all())) }

func (s *set) collect(links []*carrier.Link) *Snapshot {
	next := &Snapshot{Settings: s.settings, Skipped: maps.Clone(s.skipped), Matched: s.matched, Failures: s.failures}
	for _, link := range links {
		shown := Port{ID: link.ID, link: link, PairedAt: s.pool.PairedAt[link.Index]}
		if port := s.pool.Ports[link.Index]; port != nil {
			shown.Notes, shown.OffloadCure = port.Notes()
		}
		if use, isUsed := s.conflicts[link.Index]; isUsed {
			name := link.Device().Name
			shown.Notes = slices.Insert(shown.Notes, 0, api.Note{
				Problem: name + " has " + use.What + ", which does not work on a port",
				Cure:    "take " + name + " out of the settings, or " + use.Cure,
			})
		}
		next.Ports = append(next.Ports, shown)
	}
	return next
}

// snapshot is for any goroutine.
func (s *set) snapshot() *Snapshot {
	snapshot := *s.published.Load()
	snapshot.Ports = slices.Clone(snapshot.Ports)
	for i, port := range snapshot.Ports {
		snapshot.Ports[i].Device = port.link.Device()
	}
	slices.SortFunc(snapshot.Ports, func(a, b Port) int { return cmp.Compare(a.Name, b.Name) })
	snapshot.Failures.LocalCarrier = s.Links.LocalFailure()
	return &snapshot
}

// pins are the static stations whose ports exist.
type pins struct {
	stations *fdb.Table
	pinned   map[fdb.Key]fdb.Location
}

func (p *pins) keep(settings *config.Settings, ports map[string]forward.PortID) {
	wanted := map[fdb.Key]fdb.Location{}
	for _, static := range settings.Static {
		if id, isPort := ports[static.Port]; isPort {
			port, _ := settings.Port(static.Port)
			wanted[fdb.MakeKey(uint16(cmp.Or(static.VLAN, port.PVID)), uint64(static.Address))] = fdb.Local(uint16(id))
		}
	}
	for key := range p.pinned {
		if _, isKept := wanted[key]; !isKept {
			p.stations.Remove(key, fdb.Location.IsStatic)
		}
	}
	for key, at := range wanted {
		p.stations.Pin(key, at) // the settings hold fewer than the table does
	}
	p.pinned = wanted
}
