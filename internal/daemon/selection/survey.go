// Package selection decides which interfaces should be ports: interfaces and settings in, a plan out.
// It only reads from the kernel.
package selection

import (
	"maps"
	"time"

	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/daemon/state"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// udevPatience is how long a new interface waits for a udev that may be stuck.
const udevPatience = 20 * time.Second

// Surveyor makes plans. It remembers which interfaces the box has used since the start. It is for one goroutine.
type Surveyor struct {
	Routes *Routes

	kernel     nic.Inventory
	recalled   *state.State
	formerUses map[interfaceKey]nic.Use
	firstSeen  map[int]time.Time
}

// interfaceKey has either an index, which outlasts a rename, or an address and a name, which
// outlast a reload of the driver. The ports of a switch chip may all have one address.
type interfaceKey struct {
	index    int
	burnedIn ether.Addr
	name     string
}

func keysOf(i *nic.Interface) []interfaceKey {
	keys := []interfaceKey{{index: i.Index}}
	if i.BurnedIn != 0 {
		keys = append(keys, interfaceKey{burnedIn: i.BurnedIn, name: i.Name})
	}
	return keys
}

// NewSurveyor takes what the last daemon has left.
func NewSurveyor(kernel nic.Inventory, recalled *state.State) *Surveyor {
	return &Surveyor{
		Routes: &Routes{kernel: kernel}, kernel: kernel, recalled: recalled,
		formerUses: map[interfaceKey]nic.Use{}, firstSeen: map[int]time.Time{},
	}
}

// Survey compares the interfaces and the open ports with the wanted settings.
func (s *Surveyor) Survey(inForce, wanted *config.Settings, ports map[int]Port) (Plan, error) {
	if err := s.Routes.Refresh(); err != nil {
		return Plan{}, err
	}
	census, err := s.kernel.Census()
	if err != nil {
		return Plan{}, err
	}
	p := Plan{
		Census: census, Settings: wanted.WithKernelNames(census.AltNames()), Ports: ports,
		Skipped: map[string]error{}, Conflicts: map[int]nic.Use{},
	}
	s.remember(&p, inForce)
	localIndex := s.localIndex(&p)
	kept := map[int]bool{}
	for _, found := range census.Interfaces {
		kept[found.Index] = ports[found.Index].IsLocal || s.decide(&p, found, localIndex)
	}
	for index := range ports {
		if !kept[index] {
			p.Remove = append(p.Remove, index)
		}
	}
	return p, nil
}

// remember goes by the settings in force, since the wanted ones may yet be refused.
func (s *Surveyor) remember(p *Plan, inForce *config.Settings) {
	routes := s.Routes.Counts()
	for _, found := range p.Census.Interfaces {
		found.IsGuest = found.Kind != netdev.OtherKind && found.HasIP(routes) && IsGuest(p.Settings, found.Device)
		use, used := found.Use(routes)
		// Until that removal has ended, a new guest would not be known as one, and its router's address would pass for the box's.
		isUnjudged := found.BurnedIn == 0 && p.Settings.ExcludesPredecessor(found.Name, found.Index)
		for _, key := range keysOf(found) {
			if used && use.Lasting && !isUnjudged {
				s.formerUses[key] = use
			} else if inForce.Names(found.Name) {
				delete(s.formerUses, key) // the admin wants it as a port
			}
		}
		if s.firstSeen[found.Index].IsZero() {
			s.firstSeen[found.Index] = time.Now()
		}
	}
	maps.DeleteFunc(s.formerUses, func(key interfaceKey, _ nic.Use) bool { return key.index != 0 && p.Census.ByIndex(key.index) == nil })
	maps.DeleteFunc(s.firstSeen, func(index int, _ time.Time) bool { return p.Census.ByIndex(index) == nil })
	s.Routes.watch(p.Census, func(found *nic.Interface) bool {
		_, isPort := p.Ports[found.Index]
		return isPort || inForce.Names(found.Name)
	})
}

// localIndex also finds a local port that has yet to be adopted, and may have devices on it already.
func (s *Surveyor) localIndex(p *Plan) int {
	for index, port := range p.Ports {
		if port.IsLocal {
			return index
		}
	}
	return s.kernel.IndexOf(p.Settings.Tap)
}

// decide enters an interface in the plan, and reports whether it is a port and stays one.
func (s *Surveyor) decide(p *Plan, found *nic.Interface, localIndex int) (isKept bool) {
	if found.Name == p.Settings.Tap {
		return false
	}
	if found.IsMadeLocalPort() {
		if !found.Carrier && !s.kernel.IsTaken(found) {
			p.Skipped[found.Name] = problem.Errorf("%s was a local port, and what the box sends there is lost", found.Name).
				Cure("set tap = %[1]q and restart, or delete it with: bridged cleanup %[1]s", found.Name)
		}
		return false
	}
	named := p.Settings.Names(found.Name)
	if _, matched := p.Settings.Port(found.Name); !matched || !named && !found.IsEthernet {
		return false
	}
	_, isPort := p.Ports[found.Index]
	use, used := s.useOf(p, found, localIndex)
	switch {
	case isPort && (named || !used):
		if used {
			p.Conflicts[found.Index] = use
		}
		return true
	case !found.IsEthernet:
		p.Skipped[found.Name] = problem.Errorf("%s is not an Ethernet interface", found.Name).Cure("leave it out")
	case named && used && s.isStillAPort(found):
		p.Add = append(p.Add, found)
		p.Conflicts[found.Index] = use
	case used && (use.Vital || !named):
		p.Skipped[found.Name] = problem.Errorf("%s has %s, and is left to the box", found.Name, use.What).Cure("%s", use.Cure)
		p.HasHiddenUses = p.HasHiddenUses || use.Hidden
	case s.awaitsUdev(found, p.Settings):
		p.Pending = append(p.Pending, found.Name)
	default:
		p.Add = append(p.Add, found)
	}
	return false
}

// useOf says what speaks against an interface as a port, which it may be already.
func (s *Surveyor) useOf(p *Plan, found *nic.Interface, localIndex int) (nic.Use, bool) {
	use, used := found.Use(s.Routes.Counts())
	if used && use.Vital {
		return use, true
	}
	if below := found.RestsOn(p.Settings.Names, localIndex); below != nil {
		return nic.Use{What: "the port " + below.Name + " beneath it", Cure: "leave one of the two out", Vital: true}, true
	}
	if !used && !p.Settings.Names(found.Name) {
		use, used = s.formerUse(found)
	}
	if port, isPort := p.Ports[found.Index]; !used && (!isPort || port.HasHiddenUse) {
		return s.kernel.HiddenUse(found)
	}
	return use, used
}

// formerUse keeps a pattern from an interface whose address has only gone for a moment.
func (s *Surveyor) formerUse(i *nic.Interface) (nic.Use, bool) {
	for _, key := range keysOf(i) {
		if use, used := s.formerUses[key]; used {
			return nic.Use{What: "had " + use.What, Cure: "to make it a port, name it outright and run bridged reload", Lasting: true}, true
		}
	}
	return nic.Use{}, false
}

// isStillAPort reports whether the last daemon has left an interface as its port, despite a use that would be refused.
func (s *Surveyor) isStillAPort(found *nic.Interface) bool {
	return s.recalled.Tolerates(found.Name) && !found.HasMaster() && s.kernel.IsFenced(found)
}

// awaitsUdev is false for a guest's interface that is up, whose fence must not wait.
func (s *Surveyor) awaitsUdev(i *nic.Interface, settings *config.Settings) bool {
	isExposed := i.IsUp && IsGuest(settings, i.Device)
	return !isExposed && time.Since(s.firstSeen[i.Index]) < udevPatience && s.kernel.AwaitsUdev(i)
}

// IsUsed reports whether the box itself uses an interface.
func (s *Surveyor) IsUsed(i *nic.Interface) bool {
	_, used := i.Use(s.Routes.Counts())
	return used
}

// IsOrWasUsed also holds if the box has done so since the start.
func (s *Surveyor) IsOrWasUsed(i *nic.Interface) bool {
	_, wasUsed := s.formerUse(i)
	return wasUsed || s.IsUsed(i)
}
