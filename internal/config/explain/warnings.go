package explain

import (
	"fmt"
	"slices"
	"strings"

	"bridged/internal/config"
	"bridged/internal/config/hint"
	"bridged/internal/host/netdev"
)

// Warning is about a setting that is valid, and does not do what it seems to.
type Warning struct {
	Problem, Cure string
	// List is set for a name that looks like several. An interface that really has it makes the warning void.
	List string
}

// Warnings looks at the settings of the ports. Only the devices, if any, show which are guest ports by default.
func Warnings(s *config.Settings, ports ...netdev.Device) []Warning {
	w := warner{Settings: s, works: map[ruleKey]bool{}, idle: map[ruleKey]idleness{}, mirrors: map[*config.PortRule]bool{}}
	var guests, others []string
	for _, device := range ports {
		declared := s.Declared(device.Name)
		if declared.Port.HasRole || s.PortOn(device).Role != config.RoleGuest {
			others = append(others, device.Name)
			continue
		}
		guests = append(guests, device.Name)
		declared.Port.Role = config.RoleGuest
		w.examineKeys(device.Name, declared)
	}
	for name, declared := range s.EachDeclared() {
		if declared.Chooser != nil && declared.Chooser.Effect == config.Excludes {
			continue
		}
		w.examineNames(name, declared)
		matches := func(port string) bool { return config.Match(name, port) }
		if !slices.ContainsFunc(guests, matches) || slices.ContainsFunc(others, matches) {
			w.examineKeys(name, declared)
		}
	}
	for i := range s.PortRules {
		w.warnOfIdleKeys(&s.PortRules[i])
	}
	return w.warnings
}

// ruleKey is one key of one rule.
type ruleKey struct {
	rule *config.PortRule
	key  string
}

type warner struct {
	*config.Settings
	warnings []Warning
	// A pattern's key may be idle on some of its ports and work on others. That is no mistake.
	works map[ruleKey]bool
	idle  map[ruleKey]idleness
	// mirrors has the rules whose mirror has been examined.
	mirrors map[*config.PortRule]bool
}

func (w *warner) examineNames(name string, declared config.Declared) {
	if declared.Chooser != nil && config.IsList(name) {
		w.warnOfList(name, declared.Chooser)
	}
	if rule := declared.Rules["mirror"]; rule != nil && !w.mirrors[rule] {
		w.mirrors[rule] = true
		w.examineMirror(declared.Port.Mirror, rule)
	}
}

func (w *warner) examineKeys(name string, declared config.Declared) {
	defaults := DescribePort(config.DefaultPort())
	for i, value := range DescribePort(declared.Port) {
		// A trunk is the default, but one that is asked for beside a pvid is a mistake.
		if value == defaults[i] && (value.Key != "trunk" || declared.Port.Trunk == config.Auto) {
			continue
		}
		at := ruleKey{rule: declared.Rules[value.Key], key: value.Key}
		if why := idlenessOf(value.Key, declared.Port, name == w.Tap); why != (idleness{}) {
			w.idle[at] = why
		} else {
			w.works[at] = true
		}
	}
}

func (w *warner) warnOfList(name string, rule *config.PortRule) {
	cure := hint.OnePortEntry
	switch rule.Origin.Source {
	case config.FromFlag:
		cure = "put spaces between the names, or use a pattern such as 'eth[1-4]'"
	case config.FromCommand:
		cure = fmt.Sprintf("run bridged port remove '%s', and add each by itself", name)
	default:
	}
	w.warnings = append(w.warnings, Warning{
		Problem: fmt.Sprintf("%q (%s) is taken as one name, not as a list", name, placeOf(w.Settings, rule, "name")),
		Cure:    cure,
		List:    name,
	})
}

func (w *warner) examineMirror(sources []string, rule *config.PortRule) {
	for _, source := range sources {
		subject := fmt.Sprintf("%q in the mirror of %s (%s)", source, rule.Pattern, placeOf(w.Settings, rule, "mirror"))
		switch {
		case config.IsList(source):
			w.warnings = append(w.warnings, Warning{Problem: subject + " is taken as one name, not as a list", Cure: hint.MirrorList, List: source})
		case !config.IsPattern(source) && source != w.Tap && !w.HasPort(source):
			w.warnings = append(w.warnings, Warning{Problem: subject + " is not among the ports, so nothing of it is copied", Cure: "correct the name, or make it a port"})
		}
	}
}

// warnOfIdleKeys gives one warning for all keys of a rule that have one cause.
func (w *warner) warnOfIdleKeys(rule *config.PortRule) {
	var causes []idleness
	keys := map[idleness][]string{}
	for _, value := range DescribePort(config.Port{}) {
		at := ruleKey{rule: rule, key: value.Key}
		why, isIdle := w.idle[at]
		if !isIdle || w.works[at] {
			continue
		}
		if !slices.Contains(causes, why) {
			causes = append(causes, why)
		}
		keys[why] = append(keys[why], value.Key)
	}
	for _, why := range causes {
		place := placeOf(w.Settings, rule, keys[why][0])
		problem := fmt.Sprintf("%s ignores its %s (%s): %s", rule.Pattern, strings.Join(keys[why], ", "), place, why.cause)
		w.warnings = append(w.warnings, Warning{Problem: problem, Cure: why.cure})
	}
}
