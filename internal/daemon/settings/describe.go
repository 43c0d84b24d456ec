package settings

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config"
	"bridged/internal/config/explain"
	"bridged/internal/daemon/ports"
	"bridged/internal/host/netdev"
)

var settingSources = map[config.Source]api.SettingSource{
	config.FromDefault: api.SourceDefault,
	config.FromFile:    api.SourceFile,
	config.FromFlag:    api.SourceFlag,
	config.FromCommand: api.SourceCommand,
	config.Implied:     api.SourceImplied,
}

// inEffect is the settings, and what the daemon has found out where they leave it open.
type inEffect struct {
	*ports.Snapshot
	status api.Status
	shown  map[string]api.Port
}

// Describe gives each setting's value and origin, with what the bridge has chosen where the settings leave it open.
func (m *Manager) Describe(request api.ConfigRequest, view api.Snapshot) (api.Config, error) {
	e := inEffect{Snapshot: m.Ports.Snapshot(), status: view.Status, shown: map[string]api.Port{}}
	for _, p := range view.Ports {
		e.shown[p.Name] = p
	}
	doc := api.Config{File: e.Settings.Origins.File, FileChanged: m.Source.HasChanged(e.Settings), Settings: []api.Setting{}, Ports: []api.PortConfig{}}
	if request.Port != "" {
		if request.Port != e.Settings.Tap && e.Settings.Declared(request.Port).Chooser == nil {
			return api.Config{}, fmt.Errorf("%s is not a port of this bridge, and no pattern would take it; see bridged show ports", request.Port)
		}
		doc.Ports = append(doc.Ports, e.port(request.Port))
		return doc, nil
	}
	for _, explained := range explain.Bridge(e.Settings) {
		doc.Settings = append(doc.Settings, e.completeBridge(settingOf(explained)))
	}
	for _, name := range e.names() {
		doc.Ports = append(doc.Ports, e.port(name))
	}
	return doc, nil
}

// Workers is how many the dataplane gets.
func Workers(settings *config.Settings) int {
	if settings.Workers > 0 {
		return settings.Workers
	}
	// The kernel's half of the work needs cores too.
	return min(max(runtime.NumCPU()/2, 1), 8)
}

// names lists the ports, and after them the names and patterns that stand for none.
func (e inEffect) names() []string {
	present := e.Names()
	var absent []string
	for _, rule := range e.Settings.PortRules {
		if !e.Has(rule.Pattern) && !slices.ContainsFunc(present, rule.AppliesTo) {
			absent = append(absent, rule.Pattern)
		}
	}
	slices.Sort(absent)
	return append(present, slices.Compact(absent)...)
}

func settingOf(e explain.Explained) api.Setting {
	return api.Setting{Key: e.Key, Value: e.Text, Source: settingSources[e.Source], From: e.Place, Line: e.Line, Pattern: e.Pattern, Remark: e.Remark}
}

func (e inEffect) completeBridge(s api.Setting) api.Setting {
	switch {
	case s.Key == "name" && s.Source == api.SourceDefault:
		s.Remark = "the host name"
	case s.Key == "id" && s.Value == "":
		s.Value = e.status.ID.String()
		s.Remark = "chosen for this box"
	case s.Key == "workers" && e.Settings.Workers == 0:
		s.Value = fmt.Sprint(Workers(e.Settings))
		s.Remark = "by the number of cores"
	case (s.Key == "max_age" || s.Key == "forward_delay") && e.status.RootPort != "":
		s.Remark = "the root's value holds instead"
	case s.Key == "forward_delay" && s.Source == api.SourceDefault && e.Settings.ForwardDelay != config.Default().ForwardDelay:
		s.Remark = "follows max_age"
	case s.Key == "forwarding.kernel_cache" && e.Settings.KernelCache == config.Auto:
		s.Remark = "at present " + render.CacheState(e.status.KernelCache)
	case s.Key == "security.key_file" && s.Value != "":
		s.Remark = render.Count(len(e.Settings.Keys), "key")
	}
	return s
}

func (e inEffect) port(name string) api.PortConfig {
	open, err := e.Named(name)
	kind := e.shown[name].Kind
	doc := api.PortConfig{Name: name, IsPort: err == nil}
	for _, explained := range explain.Port(e.Settings, name, open.Kind, kind == api.KindCore || kind == api.KindBoundary) {
		setting := settingOf(explained)
		if doc.IsPort {
			setting = e.completePort(open.Device, setting)
		} else if setting.Key == "name" && !config.IsPattern(name) {
			setting.Remark = "not a port at present"
		}
		doc.Settings = append(doc.Settings, setting)
	}
	return doc
}

func (e inEffect) completePort(device netdev.Device, s api.Setting) api.Setting {
	switch {
	case s.Key == "cost":
		return completeCost(s, device.Speed, e.shown[device.Name])
	case s.Key == "mtu" && s.Value == "":
		s.Value = fmt.Sprint(device.MTU)
		s.Remark = "the interface's own"
	case s.Key == "reservable" && s.Value == "":
		settings, _ := e.Settings.Port(device.Name)
		s.Value = settings.ReservableAt(cmp.Or(device.Speed, config.UnknownSpeed)).String()
		s.Remark = "half of the rate or the speed"
	}
	return s
}

func completeCost(s api.Setting, speed int, p api.Port) api.Setting {
	if s.Value == "" {
		speed = cmp.Or(speed, config.UnknownSpeed)
		s.Value = fmt.Sprint(config.DefaultPort().CostAt(speed))
		s.Remark = fmt.Sprintf("for %d Mbit/s", speed)
	}
	if p.Kind == api.KindCore && fmt.Sprint(p.Cost) != s.Value {
		s.Remark = fmt.Sprintf("the other end's %d holds instead, since it is higher", p.Cost)
	}
	return s
}
