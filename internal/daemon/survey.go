package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"bridged/internal/base/spelling"
	"bridged/internal/config"
	"bridged/internal/host/nic"
)

// plan is how the set of ports must change to fit the settings.
type plan struct {
	census *nic.Census
	// settings are those that were surveyed, with each altname replaced by its interface's name.
	settings *config.Settings
	add      []*nic.Interface
	remove   []*port
	// skipped holds why an interface that the settings match is left alone.
	skipped map[string]error
	// pending are interfaces that udev has yet to finish with.
	pending []string
	// hasHiddenUses is set if an interface is skipped for a use whose end no event will tell of.
	hasHiddenUses bool
	// troubled holds what the box tries to do with ports that are named outright, by index.
	troubled map[int]nic.Use
	// edited is the name in a port command, whose ports alone get the new settings.
	edited string
	// recalled is set at the start.
	recalled *memory
}

// survey compares the host's interfaces with the settings. The caller holds d.changing.
func (d *Daemon) survey(settings *config.Settings) (plan, error) {
	census, settings, err := d.owners.takeCensus(d.settings, settings, d.ports)
	if err != nil {
		return plan{}, err
	}
	p := plan{census: census, settings: settings, skipped: map[string]error{}, troubled: map[int]nic.Use{}}
	kept := map[int]bool{}
	localIndex := d.local.index
	if d.local.device == nil { // one that is to be adopted has devices on it already
		localIndex = d.kernel.IndexOf(settings.Tap)
	}
	for _, found := range census.Interfaces {
		open := d.ports[found.Index]
		named := settings.Names(found.Name)
		_, matched := settings.Port(found.Name)
		if open != nil && open.isLocal() {
			kept[found.Index] = true
			continue
		}
		if found.IsMadeLocalPort() && found.Name != settings.Tap {
			if !found.Carrier && !d.kernel.IsTaken(found) {
				p.skipped[found.Name] = strandedLocalPort(found.Name)
			}
			continue
		}
		if !matched || found.Name == settings.Tap || !named && !found.IsEthernet {
			continue
		}
		use, used := d.useOf(found, settings, open, localIndex)
		switch {
		case open != nil && (named || !used):
			kept[found.Index] = true
			if used {
				p.troubled[found.Index] = use
			}
		case !found.IsEthernet:
			p.skipped[found.Name] = fmt.Errorf("%s is not an Ethernet interface; leave it out", found.Name)
		case named && used && d.isStillAPort(found):
			p.add = append(p.add, found)
			p.troubled[found.Index] = use
		case used && (use.Vital || !named):
			p.skipped[found.Name] = refusal(found, use)
			p.hasHiddenUses = p.hasHiddenUses || use.Hidden
		case d.owners.awaitsUdev(found, settings):
			p.pending = append(p.pending, found.Name)
		default:
			p.add = append(p.add, found)
		}
	}
	for index, open := range d.ports {
		if !kept[index] {
			p.remove = append(p.remove, open)
		}
	}
	return p, nil
}

// useOf says what speaks against an interface as a port, which it may be already.
func (d *Daemon) useOf(found *nic.Interface, settings *config.Settings, open *port, localIndex int) (nic.Use, bool) {
	use, used := d.owners.presentUse(found)
	if used && use.Vital {
		return use, true
	}
	if below := found.RestsOn(settings.Names, localIndex); below != nil {
		return nic.Use{What: "the port " + below.Name + " beneath it", Cure: "leave one of the two out", Vital: true}, true
	}
	if !used && !settings.Names(found.Name) {
		use, used = d.owners.formerUse(found)
	}
	if !used && (open == nil || open.hasHiddenUse) {
		return d.kernel.HiddenUse(found)
	}
	return use, used
}

var errNoPorts = errors.New("no ports; name some interfaces, as in: bridged run eth1 eth2")

// required lists the interfaces that the settings name outright, unless the former settings
// did too. Those of the port commands are left out: their guests may have gone.
func required(settings, former *config.Settings) []string {
	return slices.DeleteFunc(settings.Unedited().Patterns(), func(name string) bool {
		isWanted := !config.IsPattern(name) && name != settings.Tap && settings.Names(name)
		return !isWanted || former != nil && former.Names(name)
	})
}

// requiredBy picks the interfaces that must open, or else some new settings are refused.
func requiredBy(settings, former *config.Settings) func(name string) bool {
	names := required(settings, former)
	return func(name string) bool { return slices.Contains(names, name) }
}

func none(string) bool { return false }

// refused says why one of some interfaces cannot be a port.
func (p plan) refused(names []string) error {
	for _, name := range names {
		if err := p.skipped[name]; err != nil {
			return err
		}
	}
	return nil
}

// missing returns those of some interfaces that do not exist.
func (p plan) missing(names []string) []string {
	exists := map[string]bool{}
	for _, found := range p.census.Interfaces {
		exists[found.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return exists[name] })
}

// check says what keeps the settings from being put in force.
func (p plan) check(settings, former *config.Settings) error {
	return p.checkRequired(required(cmp.Or(p.settings, settings), former))
}

func (p plan) checkRequired(names []string) error {
	if len(p.settings.PortRules) == 0 && p.settings.Tap == "" {
		return errNoPorts
	}
	if err := p.refused(names); err != nil {
		return err
	}
	if missing := p.missing(names); len(missing) > 0 {
		if config.IsList(missing[0]) {
			return noSuchInterface(missing[0], p.census)
		}
		return fmt.Errorf("%w, or wait for it with a pattern such as '%s*'", noSuchInterface(missing[0], p.census), missing[0])
	}
	return nil
}

// checkNamed says what keeps one interface from being a port.
func (p plan) checkNamed(name string) error {
	if len(p.missing([]string{name})) > 0 {
		return noSuchInterface(name, p.census)
	}
	return p.skipped[name]
}

func noSuchInterface(name string, census *nic.Census) error {
	if config.IsList(name) {
		return fmt.Errorf("there is no interface %s, which is taken as one name, not as a list; give each name by itself, or a pattern such as eth[1-4]", name)
	}
	var candidates []string
	for _, found := range census.Interfaces {
		if found.IsEthernet {
			candidates = append(candidates, found.Name)
		}
	}
	cure := "see ip link for the names"
	if len(candidates) > 0 {
		cure = fmt.Sprintf("did you mean %s? If not, %s", spelling.Nearest(name, candidates), cure)
	}
	return fmt.Errorf("there is no interface %s; %s", name, cure)
}
