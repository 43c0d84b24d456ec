package selection

import (
	"fmt"
	"slices"

	"bridged/internal/base/problem"
	"bridged/internal/base/spelling"
	"bridged/internal/config"
	"bridged/internal/host/nic"
)

// Port is what a survey must know of an open port.
type Port struct{ IsLocal, HasHiddenUse bool }

// Plan is how the set of ports must change to fit some settings. Interfaces go by their indexes.
type Plan struct {
	Census *nic.Census
	// Settings are those that were surveyed, with each altname replaced by its interface's name.
	Settings *config.Settings
	// Ports are those that were open.
	Ports  map[int]Port
	Add    []*nic.Interface
	Remove []int
	// Skipped holds why an interface that the settings match is left alone.
	Skipped map[string]error
	// Pending are interfaces that udev has yet to finish with.
	Pending []string
	// HasHiddenUses is set if an interface is skipped for a use whose end no event will tell of.
	HasHiddenUses bool
	// Conflicts holds what the box tries to do with ports that are named outright.
	Conflicts map[int]nic.Use
}

// Concerns reports whether an interface is a port, or is about to become one.
func (p *Plan) Concerns(found *nic.Interface) bool {
	_, isPort := p.Ports[found.Index]
	return isPort || slices.Contains(p.Add, found) || slices.Contains(p.Pending, found.Name)
}

// Required lists the interfaces that the settings name outright, unless the former settings, which
// may be nil, did too. Those of the port commands are left out: their guests may have gone.
func (p *Plan) Required(former *config.Settings) []string {
	return slices.DeleteFunc(p.Settings.Unedited().Patterns(), func(name string) bool {
		isWanted := !config.IsPattern(name) && name != p.Settings.Tap && p.Settings.Names(name)
		return !isWanted || former != nil && former.Names(name)
	})
}

// Check says what keeps the settings from being put in force, if some interfaces must be ports.
func (p *Plan) Check(required []string) error {
	if len(p.Settings.PortRules) == 0 && p.Settings.Tap == "" {
		return problem.Errorf("no ports").Cure("name some interfaces, as in: bridged run eth1 eth2")
	}
	if err := p.refused(required); err != nil {
		return err
	}
	switch missing := Missing(p.Census, required); {
	case len(missing) == 0:
		return nil
	case config.IsList(missing[0]):
		return NoSuchInterface(p.Census, missing[0])
	default:
		return fmt.Errorf("%w, or wait for it with a pattern such as '%s*'", NoSuchInterface(p.Census, missing[0]), missing[0])
	}
}

// CheckNamed says what keeps one interface from being a port.
func (p *Plan) CheckNamed(name string) error {
	if len(Missing(p.Census, []string{name})) > 0 {
		return NoSuchInterface(p.Census, name)
	}
	return p.Skipped[name]
}

func (p *Plan) refused(names []string) error {
	for _, name := range names {
		if err := p.Skipped[name]; err != nil {
			return err
		}
	}
	return nil
}

// Matched says for each pattern that has ever matched whether it still does, from the last such answer.
// One that has matched is no typo, and may well be empty while no guest runs.
func (p *Plan) Matched(before map[string]bool) map[string]bool {
	matched := map[string]bool{}
	for _, pattern := range p.Settings.Patterns() {
		if !config.IsPattern(pattern) {
			continue
		}
		_, hasMatched := before[pattern]
		matches := slices.ContainsFunc(p.Census.Interfaces, func(i *nic.Interface) bool { return i.IsEthernet && config.Match(pattern, i.Name) })
		if matches || hasMatched {
			matched[pattern] = matches
		}
	}
	return matched
}

// Missing returns those of some interfaces that do not exist.
func Missing(census *nic.Census, names []string) []string {
	exists := map[string]bool{}
	for _, found := range census.Interfaces {
		exists[found.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return exists[name] })
}

// NoSuchInterface is the error for one of those.
func NoSuchInterface(census *nic.Census, name string) error {
	if config.IsList(name) {
		return problem.Errorf("there is no interface %s, which is taken as one name, not as a list", name).
			Cure("give each name by itself, or a pattern such as eth[1-4]")
	}
	var candidates []string
	for _, found := range census.Interfaces {
		if found.IsEthernet {
			candidates = append(candidates, found.Name)
		}
	}
	missing := problem.Errorf("there is no interface %s", name)
	if len(candidates) == 0 {
		return missing.Cure("see ip link for the names")
	}
	return missing.Cure("did you mean %s? If not, see ip link for the names", spelling.Nearest(name, candidates))
}
