package configfile

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/config/tomldoc"
	"bridged/internal/frame/wire"
)

// These take values as they are typed on a command line.

// Override sets a key of the top level or of [forwarding] from the flag of the same name.
func Override(s *config.Settings, flag, text string) error {
	table := ""
	key := strings.ReplaceAll(flag, "-", "_")
	v := tomldoc.Text(text)
	if tableKeys[table][key] == nil {
		table = "forwarding"
		if text == "true" || text == "false" { // no key of that table takes free text
			v.Kind = unstable.Bool
		}
	}
	if err := tableKeys[table][key](s, v); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	s.Origins.Keys[tomldoc.Qualified(table, key)] = config.Origin{Source: config.FromFlag}
	return nil
}

// ParseReservation takes the flags of "reserve add", which have the names of the keys.
func ParseReservation(flags map[string]string) (config.Reservation, error) {
	r := config.Reservation{Flow: wire.Flow{PCP: wire.AnyPCP}}
	for _, key := range slices.Sorted(maps.Keys(reservationKeys)) {
		text, isSet := flags[key]
		if !isSet && key != "pcp" && key != "vlan" {
			return r, problem.Errorf("--%s is missing", key).Cure("a reservation needs --from, --to and --rate")
		}
		if !isSet {
			continue
		}
		if err := reservationKeys[key](&r, tomldoc.Text(text)); err != nil {
			return r, fmt.Errorf("--%s: %w", key, err)
		}
	}
	if r.From == r.To {
		return r, errSameStation
	}
	return r, nil
}

// ParsePort takes the keys of a port command.
func ParsePort(name string, typed map[string]string) (config.PortRule, error) {
	checked := &tomldoc.Section{Name: "port"}
	var port config.Port
	for _, key := range slices.Sorted(maps.Keys(typed)) {
		entries, err := checkTyped(&port, key, typed[key])
		if err != nil {
			return config.PortRule{}, err
		}
		checked.Entries = append(checked.Entries, entries...)
	}
	return portRule(name, checked, config.Origin{Source: config.FromCommand}), checkRole(port)
}

// checkTyped reads a value as in a file, or else as text without its quotes. An empty one gives no entry.
func checkTyped(port *config.Port, key, text string) ([]tomldoc.Entry, error) {
	set, isKnown := portKeys[key]
	switch {
	case key == "name":
		return nil, errors.New("name: a port's name comes first, and cannot be set")
	case !isKnown:
		return nil, problem.Errorf("unknown key %q", key).Cure("%s", cmp.Or(Schema.SuggestPortKey(key), Schema.SuggestKey("port", key)))
	case text == "":
		return nil, nil
	}
	var err error
	for _, v := range readings(text) {
		err = set(port, v)
		if err == nil {
			return []tomldoc.Entry{{Key: key, Value: v}}, nil
		}
	}
	return nil, fmt.Errorf("%s: %w", key, err)
}

// readings lists what a typed value may mean. A leading zero is no octal, and a # starts no comment.
func readings(text string) []tomldoc.Value {
	v, isValue := tomldoc.ReadValue(text)
	if !isValue {
		return []tomldoc.Value{tomldoc.Text(text)}
	}
	if v.IsText() || v.Kind == unstable.Array {
		return []tomldoc.Value{v}
	}
	if v.Text != text {
		return []tomldoc.Value{tomldoc.Text(text)}
	}
	return []tomldoc.Value{tomldoc.Text(text), v}
}
