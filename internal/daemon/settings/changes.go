package settings

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config"
	"bridged/internal/config/explain"
	"bridged/internal/daemon/ports"
)

// differences lists the settings that have changed, for the bridge and for some of its ports.
func differences(before, after *config.Settings, names []string) []api.Change {
	changes := append([]api.Change{}, changedValues("", explain.Describe(before), explain.Describe(after))...)
	if !slices.EqualFunc(before.Keys, after.Keys, bytes.Equal) {
		to := fmt.Sprintf("%s (not the same)", render.Count(len(after.Keys), "key"))
		changes = append(changes, api.Change{Key: "security.keys", From: render.Count(len(before.Keys), "key"), To: to})
	}
	old, wanted := explain.DescribeEntries(before), explain.DescribeEntries(after)
	for _, gone := range lacking(wanted, old) {
		changes = append(changes, api.Change{Key: gone.Key, From: gone.Text})
	}
	for _, added := range lacking(old, wanted) {
		changes = append(changes, api.Change{Key: added.Key, To: added.Text})
	}
	for _, name := range names {
		was, _ := before.Port(name)
		is, _ := after.Port(name)
		changes = append(changes, changedValues(name, explain.DescribePort(was), explain.DescribePort(is))...)
	}
	return changes
}

func changedValues(port string, before, after []explain.Value) (changes []api.Change) {
	for i, value := range after {
		if value != before[i] {
			changes = append(changes, api.Change{Port: port, Key: value.Key, From: before[i].Text, To: value.Text})
		}
	}
	return changes
}

// lacking returns the values that a list does not have.
func lacking(list, values []explain.Value) []explain.Value {
	has := map[explain.Value]bool{}
	for _, value := range list {
		has[value] = true
	}
	return slices.DeleteFunc(slices.Clone(values), func(value explain.Value) bool { return has[value] })
}

// changesOf lists what new settings have changed, with the name in their port command if any. It speaks
// of the ports that have stayed, and of names and patterns that stand for none at present.
func changesOf(result api.Reloaded, before *config.Settings, after *ports.Snapshot, edited string) []api.Change {
	present := after.Names()
	names := slices.Clone(present)
	for _, rules := range [][]config.PortRule{before.PortRules, after.Settings.PortRules} {
		for _, rule := range rules {
			// Thousands of commands may be for guests that have gone.
			isListed := rule.Origin.Source != config.FromCommand || config.IsPattern(rule.Pattern) || rule.Pattern == edited
			if isListed && !slices.ContainsFunc(present, func(name string) bool { return config.Match(rule.Pattern, name) }) {
				names = append(names, rule.Pattern)
			}
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		return slices.Contains(result.Added, name) || slices.Contains(result.Removed, name)
	})
	slices.Sort(names)
	return differences(before, after.Settings, slices.Compact(names))
}

// maxChangesInEvent keeps a reload of a thousand ports from making a huge one.
const maxChangesInEvent = 8

// summarize is for the history.
func summarize(result api.Reloaded) string {
	var parts []string
	if len(result.Added) > 0 {
		parts = append(parts, "added "+api.Names(result.Added))
	}
	if len(result.Removed) > 0 {
		parts = append(parts, "removed "+api.Names(result.Removed))
	}
	shown := min(len(result.Changed), maxChangesInEvent)
	parts = append(parts, render.ChangeLines(result.Changed[:shown])...)
	if rest := len(result.Changed) - shown; rest > 0 {
		parts = append(parts, render.Count(rest, "more change"))
	}
	if len(parts) == 0 {
		return "no setting has changed"
	}
	return strings.Join(parts, "; ")
}
