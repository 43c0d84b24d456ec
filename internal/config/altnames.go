package config

import (
	"cmp"
	"slices"
)

// WithKernelNames returns settings in which each altname is replaced by its interface's name, so that
// rules under both names apply to one port. It starts from the names as written, and returns s if nothing changes.
func (s *Settings) WithKernelNames(nameOf map[string]string) *Settings {
	resolved := *s
	isChanged := false
	resolved.PortRules = slices.Clone(s.PortRules)
	for i, rule := range s.PortRules {
		if next := rule.withKernelNames(nameOf); next.Pattern != rule.Pattern || !slices.Equal(next.mirror(), rule.mirror()) {
			resolved.PortRules[i] = next
			isChanged = true
		}
	}
	resolved.Static = slices.Clone(s.Static)
	for i, static := range s.Static {
		written := cmp.Or(static.WrittenPort, static.Port)
		if name := cmp.Or(nameOf[written], written); name != static.Port {
			resolved.Static[i].Port = name
			resolved.Static[i].WrittenPort = written
			isChanged = true
		}
	}
	if !isChanged {
		return s
	}
	resolved.IndexRules()
	return &resolved
}

func (r PortRule) withKernelNames(nameOf map[string]string) PortRule {
	if r.Written != nil {
		r = *r.Written
	}
	mirror := slices.Clone(r.mirror())
	for i, name := range mirror {
		mirror[i] = cmp.Or(nameOf[name], name)
	}
	if nameOf[r.Pattern] == "" && slices.Equal(mirror, r.mirror()) {
		return r
	}
	written := r
	r.Written = &written
	r.Pattern = cmp.Or(nameOf[r.Pattern], r.Pattern)
	if len(mirror) > 0 {
		r.Apply = func(p *Port) {
			written.Apply(p)
			p.Mirror = mirror
		}
	}
	return r
}

// mirror is what the rule sets that key to.
func (r PortRule) mirror() []string {
	if _, isSet := r.Lines["mirror"]; !isSet {
		return nil
	}
	var port Port
	r.Apply(&port)
	return port.Mirror
}
