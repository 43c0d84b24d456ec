// Package configfile turns a settings file, and the flags that stand for its keys, into validated values.
package configfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"bridged/internal/base/problem"
	"bridged/internal/base/textfile"
	"bridged/internal/config"
	"bridged/internal/config/keyfile"
	"bridged/internal/config/tomldoc"
	"bridged/internal/frame/wire"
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
	if located, ok := errors.AsType[*tomldoc.LineError](err); ok {
		return nil, fmt.Errorf("%s:%d: %w", file, located.Line, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return p.Settings, nil
}

// LoadKeys reads the key file that some settings name, if any.
func LoadKeys(s *config.Settings) (err error) {
	if s.KeyFile == "" {
		return nil
	}
	s.Keys, s.KeyWarning, err = keyfile.Read(s.KeyFile)
	if err != nil {
		const key = "security.key_file"
		return fmt.Errorf("%s:%d: %s: %w", s.Origins.File, s.Origins.Keys[key].Line, key, err)
	}
	return nil
}

// HasFileChanged reports whether the file now has another text than the settings were read from, or none.
func HasFileChanged(s *config.Settings) bool {
	if s.Origins.File == "" {
		return false
	}
	if info, err := os.Stat(s.Origins.File); err == nil && !info.Mode().IsRegular() {
		return false // reading a pipe again could block
	}
	text, err := textfile.Read(s.Origins.File)
	return err != nil || sha256.Sum256(text) != s.Origins.Sum
}

type parser struct {
	*config.Settings
	// named has the ports that are named outright, and pinned the static stations without their ports.
	named  map[string]bool
	pinned map[config.Static]bool
}

// lineOf is 0 for a key that was not given.
func (p *parser) lineOf(key string) int { return p.Origins.Keys[key].Line }

func (p *parser) read(text []byte, directory string) error {
	sections, err := tomldoc.Read(text)
	if err != nil {
		return Schema.ExplainSyntax(text, err)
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
		return tomldoc.AtLine(p.lineOf("tap"), problem.Errorf("tap: %s is one more than the %d ports that a bridge can have", p.Tap, policy.MaxPorts).Cure("name fewer"))
	}
	if len(p.Static) > p.FDBCapacity/2 {
		return tomldoc.AtLine(p.lineOf("fdb.capacity"), problem.Errorf("fdb.capacity: %d is too small for %d static stations", p.FDBCapacity, len(p.Static)).Cure("make it at least twice their number"))
	}
	if p.KeyFile != "" && !filepath.IsAbs(p.KeyFile) {
		p.KeyFile = filepath.Join(directory, p.KeyFile)
	}
	return nil
}

func (p *parser) readSection(s *tomldoc.Section) error {
	table, isKnown := Schema[s.Name]
	switch {
	case !isKnown:
		return tomldoc.AtLine(s.Line, problem.Errorf("unknown table %q", s.Name).Cure("%s", Schema.SuggestTable(s.Name)))
	case s.Repeated && !table.IsRepeated:
		return tomldoc.AtLine(s.Line, problem.Errorf("there is only one table %s", s.Name).Cure("write [%s]", s.Name))
	case !s.Repeated && table.IsRepeated:
		return tomldoc.AtLine(s.Line, problem.Errorf("%s can be given several times", s.Name).Cure("write [[%s]]", s.Name))
	case s.Name == "port":
		return p.readPort(s)
	case s.Name == "static":
		return p.readStatic(s)
	case s.Name == "reservation":
		return p.readReservation(s)
	}
	for _, e := range s.Entries {
		p.Origins.Keys[tomldoc.Qualified(s.Name, e.Key)] = config.Origin{Source: config.FromFile, Line: e.Line}
	}
	return apply(s, tableKeys[s.Name], p.Settings)
}

func apply[T any](s *tomldoc.Section, known keys[T], into *T, required ...string) error {
	for _, e := range s.Entries {
		set, ok := known[e.Key]
		if !ok {
			return tomldoc.AtLine(e.Line, problem.Errorf("unknown key %q", tomldoc.Qualified(s.Name, e.Key)).Cure("%s", Schema.SuggestKey(s.Name, e.Key)))
		}
		if err := set(into, e.Value); err != nil {
			return tomldoc.AtLine(e.Line, fmt.Errorf("%s: %w", tomldoc.Qualified(s.Name, e.Key), err))
		}
	}
	for _, key := range required {
		if s.Find(key) == nil {
			return tomldoc.AtLine(s.Line, problem.Errorf("[[%s]] has no %s", s.Name, key).Cure("add that key"))
		}
	}
	return nil
}

func (p *parser) readPort(s *tomldoc.Section) error {
	var port config.Port
	if err := apply(s, portKeys, &port, "name"); err != nil {
		return err
	}
	if err := checkRole(port); err != nil {
		return tomldoc.AtLine(s.Find("role").Line, fmt.Errorf("port.%w", err))
	}
	name := s.Find("name")
	if !config.IsPattern(name.Value.Text) {
		p.named[name.Value.Text] = true
	}
	if len(p.named) > policy.MaxPorts {
		return tomldoc.AtLine(name.Line, problem.Errorf("port.name: %s is one more than the %d ports that a bridge can have", name.Value.Text, policy.MaxPorts).Cure("name fewer, or use a pattern for those that come and go"))
	}
	p.PortRules = append(p.PortRules, portRule(name.Value.Text, s, config.Origin{Source: config.FromFile, Line: name.Line}))
	return nil
}

func checkRole(port config.Port) error {
	if port.Role == config.RoleCore && (port.BPDUGuard || port.BPDUFilter || len(port.Mirror) > 0) {
		return problem.Errorf(`role: "core" cannot go with bpdu_guard, bpdu_filter or mirror`).Cure("remove one of them")
	}
	return nil
}

// portRule takes keys that have been checked.
func portRule(pattern string, checked *tomldoc.Section, origin config.Origin) config.PortRule {
	lines := map[string]int{}
	for _, e := range checked.Entries {
		lines[e.Key] = e.Line
	}
	return config.PortRule{
		Pattern: pattern,
		Apply:   func(port *config.Port) { _ = apply(checked, portKeys, port) },
		Origin:  origin,
		Lines:   lines,
	}
}

func (p *parser) readStatic(s *tomldoc.Section) error {
	var static config.Static
	if err := apply(s, staticKeys, &static, "address", "port"); err != nil {
		return err
	}
	station := config.Static{Address: static.Address, VLAN: static.VLAN}
	if p.pinned[station] {
		return tomldoc.AtLine(s.Find("address").Line, problem.Errorf("static.address: %v is pinned twice", static.Address).Cure("keep one entry"))
	}
	p.pinned[station] = true
	p.Static = append(p.Static, static)
	p.Origins.StaticLines = append(p.Origins.StaticLines, s.Line)
	return nil
}

var errSameStation = problem.Errorf("from and to are the same station").Cure("name two")

func (p *parser) readReservation(s *tomldoc.Section) error {
	r := config.Reservation{Flow: wire.Flow{PCP: wire.AnyPCP}}
	switch err := apply(s, reservationKeys, &r, "from", "to", "rate"); {
	case err != nil:
		return err
	case r.From == r.To:
		return tomldoc.AtLine(s.Line, fmt.Errorf("reservation: %w", errSameStation))
	case slices.ContainsFunc(p.Reservations, func(other config.Reservation) bool { return other.Flow == r.Flow }):
		return tomldoc.AtLine(s.Line, problem.Errorf("reservation: an earlier one is for the same frames").Cure("keep one, or give each its own pcp"))
	case len(p.Reservations) == wire.MaxReservations:
		return tomldoc.AtLine(s.Line, problem.Errorf("reservation: there are more than %d", wire.MaxReservations).Cure("remove some"))
	}
	p.Reservations = append(p.Reservations, r)
	p.Origins.ReservationLines = append(p.Origins.ReservationLines, s.Line)
	return nil
}

// checkTimers enforces 802.1D 17.14. The ranges of hello_time and max_age already
// meet its other rule. A forward delay that is not given follows Max Age.
func (p *parser) checkTimers() error {
	least := (p.MaxAge/2 + time.Second).Round(time.Second)
	if line := p.lineOf("forward_delay"); line != 0 && p.ForwardDelay < least {
		return tomldoc.AtLine(line, problem.Errorf("forward_delay: %v is too short for a max_age of %v", p.ForwardDelay, p.MaxAge).Cure("use at least %d, or lower max_age", least/time.Second))
	}
	p.ForwardDelay = max(p.ForwardDelay, least)
	if silence := p.HelloInterval * time.Duration(p.HelloMisses); silence > 1500*time.Millisecond {
		return tomldoc.AtLine(p.lineOf("core.hello_misses"), problem.Errorf("core.hello_misses: %d hellos at %v take %v", p.HelloMisses, p.HelloInterval, silence).Cure("lower either so that they take at most 1.5s"))
	}
	return nil
}
