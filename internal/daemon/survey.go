package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"bridged/internal/config"
	"bridged/internal/nic"
)

// plan is how the set of ports must change to fit the settings.
type plan struct {
	add    []nic.Interface
	remove []*port
	// skipped holds why an interface that a pattern matches is left alone.
	skipped map[string]error
}

// survey compares the host's interfaces with the settings. An interface that
// they name outright must exist and be usable, unless the former settings named it too.
func survey(settings, former *config.Settings, ports map[int]*port) (plan, error) {
	present, err := nic.List()
	if err != nil {
		return plan{}, err
	}
	if len(settings.Patterns()) == 0 && settings.Tap == "" {
		return plan{}, errors.New("no ports; name some interfaces, as in: bridged run eth1 eth2")
	}
	// By length first, so that eth2 comes before eth10.
	slices.SortFunc(present, func(a, b nic.Interface) int {
		return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), cmp.Compare(a.Name, b.Name))
	})
	p, kept := plan{skipped: map[string]error{}}, map[int]bool{}
	for _, found := range present {
		_, named := settings.Port(found.Name)
		switch open := ports[found.Index]; {
		case open != nil:
			kept[found.Index] = named || open.claim == nil
		case !named || found.Name == settings.Tap:
		case !found.IsEthernet() && !slices.Contains(settings.Patterns(), found.Name):
		default:
			if err := found.Check(); err != nil {
				p.skipped[found.Name] = err
			} else {
				p.add = append(p.add, found)
			}
		}
	}
	for index, open := range ports {
		if !kept[index] {
			p.remove = append(p.remove, open)
		}
	}
	for _, name := range settings.Patterns() {
		if isRequired(name, settings, former) {
			if err := cmp.Or(p.skipped[name], checkExists(name, present)); err != nil {
				return plan{}, err
			}
		}
	}
	return p, nil
}

func isRequired(name string, settings, former *config.Settings) bool {
	return !config.IsPattern(name) && name != settings.Tap && (former == nil || !slices.Contains(former.Patterns(), name))
}

func checkExists(name string, present []nic.Interface) error {
	var candidates []string
	for _, found := range present {
		if found.Name == name {
			return nil
		}
		if found.IsEthernet() {
			candidates = append(candidates, found.Name)
		}
	}
	cure := "see ip link for the names"
	if len(candidates) > 0 {
		cure = fmt.Sprintf("did you mean %s? If not, %s", config.Nearest(name, candidates), cure)
	}
	return fmt.Errorf("there is no interface %s; %s, or wait for it with a pattern such as '%[1]s*'", name, cure)
}
