// Package explain puts settings into words: their values, where each comes from, and which do nothing.
package explain

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"bridged/internal/config"
	"bridged/internal/host/netdev"
)

// Explained is a value with its origin. Its text has no quotes, and is empty if there is no value.
type Explained struct {
	Value
	config.Origin
	// Place is the origin in words, and Pattern is set if a port has the value by way of one.
	Place, Pattern string
	Remark         string
}

func byDefault(v Value) Explained {
	if v.Text == unset {
		v.Text = ""
	} else if text, err := strconv.Unquote(v.Text); err == nil {
		v.Text = text
	}
	return Explained{Value: v, Place: "default"}
}

// Bridge lists the keys outside [[port]], then the static stations and reservations.
func Bridge(s *config.Settings) (list []Explained) {
	for _, v := range Describe(s) {
		list = append(list, withOrigin(s, v, v.Key))
	}
	entries := slices.DeleteFunc(DescribeEntries(s), func(v Value) bool { return v.Key == "pattern" })
	for i, line := range slices.Concat(s.Origins.StaticLines, s.Origins.ReservationLines) {
		origin := config.Origin{Source: config.FromFile, Line: line}
		list = append(list, Explained{Value: entries[i], Origin: origin, Place: fileLine(s, line)})
	}
	return list
}

// withOrigin gives a value the origin of a key outside [[port]].
func withOrigin(s *config.Settings, v Value, key string) Explained {
	e := byDefault(v)
	e.Origin = s.Origins.Keys[key]
	switch e.Source {
	case config.FromFile:
		e.Place = fileLine(s, e.Line)
	case config.FromFlag:
		e.Place = "--" + strings.ReplaceAll(key[strings.Index(key, ".")+1:], "_", "-")
	default:
	}
	return e
}

const backupOffCore = "ignored while the port is no core link; to make an uplink wait, raise its cost"

// Port lists the keys of [[port]] for a name or pattern, the name first. The name's origin is what makes it
// a port or keeps it from being one. The kind decides whether it is a guest port. isCore says that the port is a core link at present, whatever its role.
func Port(s *config.Settings, name string, kind netdev.Kind, isCore bool) []Explained {
	declared := s.Declared(name)
	isLocal := name == s.Tap
	named := Value{Key: "name", Text: quoted(name)}
	list := []Explained{withRule(s, named, name, declared.Chooser)}
	if isLocal {
		list[0] = withOrigin(s, named, "tap")
	}
	defaults := DescribePort(config.DefaultPort())
	asDeclared := DescribePort(declared.Port)
	inForce := s.PortOn(netdev.Device{Name: name, Kind: kind, Local: isLocal})
	if inForce.Role == config.RoleGuest {
		declared.Port.Role = config.RoleGuest
	}
	for i, v := range DescribePort(inForce) {
		e := withRule(s, v, name, declared.Rules[v.Key])
		why := idlenessOf(v.Key, declared.Port, isLocal)
		switch {
		case v != asDeclared[i]:
			e = implied(e, asDeclared[i], declared.Port, isLocal)
		case v == defaults[i]:
		case why != idleness{}:
			e.Remark = "ignored: " + why.cause
		case isCore && isForAccess(v.Key):
			e.Remark = "ignored while the port is a core link"
		case v.Key == "backup" && !isCore && inForce.Role != config.RoleCore:
			e.Remark = backupOffCore
		}
		list = append(list, e)
	}
	return list
}

// withRule takes nil for a default.
func withRule(s *config.Settings, v Value, name string, rule *config.PortRule) Explained {
	e := byDefault(v)
	if rule == nil {
		return e
	}
	e.Origin = config.Origin{Source: rule.Origin.Source, Line: rule.Lines[v.Key]}
	e.Place = placeOf(s, rule, v.Key)
	if rule.Pattern != name {
		e.Pattern = rule.Pattern
	}
	return e
}

// implied is for a value that other keys have put in the place of the given one.
func implied(e Explained, replaced Value, declared config.Port, isLocal bool) Explained {
	result := Explained{Value: e.Value, Origin: config.Origin{Source: config.Implied}, Place: "implied by " + implier(e.Key, declared, isLocal)}
	if e.Source != config.FromDefault {
		result.Remark = "overrides " + replaced.Text + " from " + e.Place
	}
	return result
}

// implier follows Settings.PortOn.
func implier(key string, declared config.Port, isLocal bool) string {
	switch {
	case declared.Role == config.RoleGuest && len(declared.Mirror) == 0 && key == "role":
		return "the kind of interface"
	case declared.Role == config.RoleGuest && len(declared.Mirror) == 0 && key != "bpdu_guard":
		return "role"
	case declared.BPDUFilter:
		return "bpdu_filter"
	case isLocal && key != "medium":
		return "tap"
	case len(declared.Mirror) > 0:
		return "mirror"
	case declared.BPDUGuard && declared.Role == config.RoleAuto:
		return "bpdu_guard"
	case key == "role" || key == "backup":
		return "medium"
	default:
		return "role"
	}
}

// placeOf says where a rule gives a key, in words.
func placeOf(s *config.Settings, rule *config.PortRule, key string) string {
	switch {
	case rule.Origin.Source == config.FromFile:
		return fileLine(s, rule.Lines[key])
	case rule.Origin.Source == config.FromFlag:
		return "command line"
	case rule.Effect == config.Excludes:
		return "bridged port remove"
	case rule.Effect == config.Adjusts:
		return "bridged port set"
	case key == "name":
		return "bridged port add"
	default: // the two are stored as one
		return "bridged port add or set"
	}
}

func fileLine(s *config.Settings, line int) string { return fmt.Sprintf("%s:%d", s.Origins.File, line) }
