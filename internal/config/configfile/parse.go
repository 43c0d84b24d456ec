// Package configfile turns a settings file, and the flags that stand for its keys, into validated values.
package configfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/internal/base/problem"
	"bridged/internal/base/textfile"
	"bridged/internal/config"
	"bridged/internal/policy"
)

// Load reads a settings file and the key file that it names.
func Load(file string) (*config.Settings, error) {
	text, err := textfile.Read(file)
	if err != nil {
		return nil, err
	}
	return Parse(file, text)
}

// Parse reads settings from UTF-8 text. Errors and a relative key file refer to file.
func Parse(file string, text []byte) (*config.Settings, error) {
	settings, err := ParseWithoutKeys(file, text)
	if err != nil {
		return nil, err
	}
	if err := LoadKeys(settings); err != nil {
		return nil, err
	}
	return settings, nil
}

// ParseWithoutKeys reads no file. The settings must not be used before LoadKeys.
func ParseWithoutKeys(file string, text []byte) (*config.Settings, error) {
	p := parser{Settings: config.Default(), named: map[string]bool{}, pinned: map[config.Static]bool{}}
	p.Origins.File = file
	p.Origins.Sum = sha256.Sum256(text)
	err := p.read(text, filepath.Dir(file))
	if located := (*lineError)(nil); errors.As(err, &located) {
		return nil, fmt.Errorf("%s:%d: %w", file, located.line, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return p.Settings, nil
}

type parser struct {
	*config.Settings
	// named has the ports that are named outright, and pinned the static stations without their ports.
	named  map[string]bool
	pinned map[config.Static]bool
}

// lineOf is 0 for a key that was not given.
func (p *parser) lineOf(key string) int { return p.Origins.Keys[key].Line }

func repeatedTables() map[string]func(*parser, *section) error {
	return map[string]func(*parser, *section) error{
		"port":        (*parser).readPort,
		"static":      (*parser).readStatic,
		"reservation": (*parser).readReservation,
	}
}

func (p *parser) read(text []byte, directory string) error {
	sections, err := readSections(text)
	if err != nil {
		return syntaxError(text, err)
	}
	for _, s := range sections {
		if err := p.readSection(s); err != nil {
			return err
		}
	}
	if err := p.checkTimers(); err != nil {
		return err
	}
	if p.Tap != "" && !p.named[p.Tap] && len(p.named) == policy.MaxPorts {
		return atLine(p.lineOf("tap"), problem.Errorf("tap: %s is one more than the %d ports that a bridge can have", p.Tap, policy.MaxPorts).Cure("name fewer"))
	}
	if len(p.Static) > p.FDBCapacity/2 {
		return atLine(p.lineOf("fdb.capacity"), problem.Errorf("fdb.capacity: %d is too small for %d static stations", p.FDBCapacity, len(p.Static)).Cure("make it at least twice their number"))
	}
	if p.KeyFile != "" && !filepath.IsAbs(p.KeyFile) {
		p.KeyFile = filepath.Join(directory, p.KeyFile)
	}
	return nil
}

func (p *parser) readSection(s *section) error {
	known, isTable := tableKeys[s.name]
	readRepeated, isRepeated := repeatedTables()[s.name]
	switch {
	case isTable && !s.repeated:
		for _, e := range s.entries {
			p.Origins.Keys[qualified(s.name, e.key)] = config.Origin{Source: config.FromFile, Line: e.line}
		}
		return apply(s, known, p.Settings)
	case isRepeated && s.repeated:
		return readRepeated(p, s)
	case isTable:
		return atLine(s.line, problem.Errorf("there is only one table %s", s.name).Cure("write [%s]", s.name))
	case isRepeated:
		return atLine(s.line, problem.Errorf("%s can be given several times", s.name).Cure("write [[%s]]", s.name))
	default:
		return atLine(s.line, problem.Errorf("unknown table %q", s.name).Cure("%s", suggestTable(s.name)))
	}
}

func apply[T any](s *section, known keys[T], into *T, required ...string) error {
	for _, e := range s.entries {
		set, ok := known[e.key]
		if !ok {
			return atLine(e.line, problem.Errorf("unknown key %q", qualified(s.name, e.key)).Cure("%s", suggestKey(s.name, e.key)))
		}
		if err := set(into, e.value); err != nil {
			return atLine(e.line, fmt.Errorf("%s: %w", qualified(s.name, e.key), err))
		}
	}
	for _, key := range required {
		if s.find(key) == nil {
			return atLine(s.line, problem.Errorf("[[%s]] has no %s", s.name, key).Cure("add that key"))
		}
	}
	return nil
}

func (s *section) find(key string) *entry {
	if i := slices.IndexFunc(s.entries, func(e entry) bool { return e.key == key }); i >= 0 {
		return &s.entries[i]
	}
	return nil
}

func (p *parser) readPort(s *section) error {
	var port config.Port
	if err := apply(s, portKeys, &port, "name"); err != nil {
		return err
	}
	if err := checkRole(port); err != nil {
		return atLine(s.find("role").line, fmt.Errorf("port.%w", err))
	}
	name := s.find("name")
	if !config.IsPattern(name.value.text) {
		p.named[name.value.text] = true
	}
	if len(p.named) > policy.MaxPorts {
		return atLine(name.line, problem.Errorf("port.name: %s is one more than the %d ports that a bridge can have", name.value.text, policy.MaxPorts).Cure("name fewer, or use a pattern for those that come and go"))
	}
	p.PortRules = append(p.PortRules, portRule(name.value.text, s, config.Origin{Source: config.FromFile, Line: name.line}))
	return nil
}

func checkRole(port config.Port) error {
	if port.Role == config.RoleCore && (port.BPDUGuard || port.BPDUFilter || len(port.Mirror) > 0) {
		return problem.Errorf(`role: "core" cannot go with bpdu_guard, bpdu_filter or mirror`).Cure("remove one of them")
	}
	return nil
}

// portRule takes keys that have been checked.
func portRule(pattern string, checked *section, origin config.Origin) config.PortRule {
	lines := map[string]int{}
	for _, e := range checked.entries {
		lines[e.key] = e.line
	}
	return config.PortRule{
		Pattern: pattern,
		Apply:   func(port *config.Port) { _ = apply(checked, portKeys, port) },
		Origin:  origin,
		Lines:   lines,
	}
}

func (p *parser) readStatic(s *section) error {
	var static config.Static
	if err := apply(s, staticKeys, &static, "address", "port"); err != nil {
		return err
	}
	station := config.Static{Address: static.Address, VLAN: static.VLAN}
	if p.pinned[station] {
		return atLine(s.find("address").line, problem.Errorf("static.address: %v is pinned twice", static.Address).Cure("keep one entry"))
	}
	p.pinned[station] = true
	p.Static = append(p.Static, static)
	p.Origins.StaticLines = append(p.Origins.StaticLines, s.line)
	return nil
}

// checkTimers enforces 802.1D 17.14. The ranges of hello_time and max_age already
// meet its other rule. A forward delay that is not given follows Max Age.
func (p *parser) checkTimers() error {
	least := (p.MaxAge/2 + time.Second).Round(time.Second)
	if line := p.lineOf("forward_delay"); line != 0 && p.ForwardDelay < least {
		return atLine(line, problem.Errorf("forward_delay: %v is too short for a max_age of %v", p.ForwardDelay, p.MaxAge).Cure("use at least %d, or lower max_age", least/time.Second))
	}
	p.ForwardDelay = max(p.ForwardDelay, least)
	if silence := p.HelloInterval * time.Duration(p.HelloMisses); silence > 1500*time.Millisecond {
		return atLine(p.lineOf("core.hello_misses"), problem.Errorf("core.hello_misses: %d hellos at %v take %v", p.HelloMisses, p.HelloInterval, silence).Cure("lower either so that they take at most 1.5s"))
	}
	return nil
}

// Override sets a key of the top level or of [forwarding] from the flag of the same name.
func Override(s *config.Settings, flag, text string) error {
	table := ""
	key := strings.ReplaceAll(flag, "-", "_")
	v := textValue(text)
	if tableKeys[table][key] == nil {
		table = "forwarding"
		if text == "true" || text == "false" { // no key of that table takes free text
			v.kind = unstable.Bool
		}
	}
	if err := tableKeys[table][key](s, v); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	s.Origins.Keys[qualified(table, key)] = config.Origin{Source: config.FromFlag}
	return nil
}
