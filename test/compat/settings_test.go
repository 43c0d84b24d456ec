package compat

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/demo/lab"
	"bridged/test/harness"
)

const allOn = "reference.toml with every key"

var (
	commentedOut = regexp.MustCompile(`(?m)^# (\[\[?\w+\]\]?|\w+ = )`)
	// setting is a key, its value, and the comment that may run on over more lines.
	setting = regexp.MustCompile(`(?m)^(\w+) = ([^#\n]+)(#.*(?:\n +#.*)*)`)
	word    = regexp.MustCompile(`\w+(?:\.\w+)?`)
	// offered is how a comment names values: 40, 5ms, "off", a | b, linear:.
	offered  = regexp.MustCompile(`\b\d[\w.]*|"[\w.]+"|\w+ (?:\([^)]*\) )?\||\| \w+|\w+:`)
	wildcard = regexp.MustCompile(`[*?]|\[(\w)[^\]]*\]`)
)

// settingsFiles returns the text of the release's files and the earlier ones, by name.
func (r *rig) settingsFiles() map[string]string {
	r.Helper()
	files := map[string]string{}
	for _, file := range slices.Concat(r.releaseFiles("configs", ".toml"), r.releaseFiles("deploy", ".toml")) {
		files[filepath.Base(file)] = string(try(os.ReadFile(file)).In(r))
	}
	for _, file := range r.earlierFiles(".toml") {
		name := filepath.Base(file) + " of " + filepath.Base(filepath.Dir(file))
		files[name] = string(try(os.ReadFile(file)).In(r))
		if filepath.Base(file) == "reference.toml" {
			files[name+" with every key"] = commentedOut.ReplaceAllString(files[name], "$1")
		}
	}
	files[allOn] = commentedOut.ReplaceAllString(files["reference.toml"], "$1")
	if files[allOn] == files["reference.toml"] {
		r.Fatal("found no commented keys in the release's reference.toml")
	}
	return files
}

// patterns returns the ports that check finds in some settings.
func (r *rig) patterns(v harness.Version, settings string) []string {
	r.Helper()
	var checked struct{ Ports []string }
	r.OK(json.Unmarshal(try(r.bridged(v, "check", "--json", r.write("settings.toml", settings))).In(r), &checked))
	return checked.Ports
}

func TestSettingsFilesAreAccepted(t *testing.T) {
	t.Parallel()
	for name, settings := range newRig(t).settingsFiles() {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			release := r.patterns(r.release, settings)
			if today := r.patterns(r.today, settings); !slices.Equal(release, today) {
				t.Errorf("the ports were %q and are %q", release, today)
			}
		})
	}
}

// alternatives returns in TOML what may be values in a key's comment.
func alternatives(value, comment string) (values []string) {
	for _, mention := range offered.FindAllString(comment, -1) {
		bare := word.FindString(mention)
		switch {
		case bare == "true" || bare == "false":
			values = append(values, bare)
		case value[0] == '"':
			values = append(values, `"`+bare+`"`)
		case value[0] == '[':
			values = append(values, `["`+bare+`"]`)
		default:
			values = append(values, bare)
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func TestTheReferencesChoicesAndLimitsAreAccepted(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	reference := r.settingsFiles()[allOn]
	tried := 0
	for _, at := range setting.FindAllStringSubmatchIndex(reference, -1) {
		group := func(n int) string { return reference[at[2*n]:at[2*n+1]] }
		for _, value := range alternatives(group(2), group(3)) {
			line := group(1) + " = " + value
			file := r.write("settings.toml", reference[:at[0]]+line+reference[at[1]:])
			if _, err := r.bridged(r.release, "check", file); err != nil {
				continue
			}
			tried++
			if _, err := r.bridged(r.today, "check", file); err != nil {
				t.Errorf("the release takes %s: %v", line, err)
			}
		}
	}
	if tried == 0 {
		t.Error("found no values in the comments of the release's reference.toml")
	}
}

// startWith gives a daemon one port for each pattern of its settings.
func (r *rig) startWith(v harness.Version, settings string) *lab.Daemon {
	r.Helper()
	box := try(r.Namespace("box")).In(r)
	outside := try(r.Namespace("outside")).In(r)
	names := []string{"spare"}
	for _, pattern := range r.patterns(r.release, settings) {
		names = append(names, wildcard.ReplaceAllStringFunc(pattern, func(match string) string {
			if match[0] == '[' {
				return match[1:2]
			}
			return "1"
		}))
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		near := box.Interface(name)
		far := outside.Interface(name)
		r.OK(r.Cable(&near, &far, 1500))
	}
	return try(box.StartDaemonFrom(v.Binary, settings, "spare")).In(r)
}

// meaning is what a daemon shows of its settings.
func (r *rig) meaning(d *lab.Daemon, settings string) facts {
	r.Helper()
	s := r.Status(d)
	found := facts{"the bridge": fmt.Sprintf("priority %d, %s paths, room for %d stations", s.Priority, s.ShortPaths, s.FDBCapacity)}
	// The default follows from the socket's path, which differs.
	if strings.Contains(settings, "\nid = ") {
		found["the ID"] = s.ID.String()
	}
	for _, p := range try(lab.Ask(d, rpc.GetPorts)).In(r).Ports {
		found["port "+p.Name] = fmt.Sprintf("cost %d, MTU %d, PVID %d, tagged %s", p.Cost, p.MTU, p.PVID, p.Tagged)
	}
	for _, station := range try(lab.Ask(d, rpc.GetFDB)).In(r).Stations {
		if station.Static {
			found["static "+station.Address.String()] = fmt.Sprintf("%s, VLAN %d", station.Port, station.VLAN)
		}
	}
	for _, made := range try(lab.Ask(d, rpc.GetReservations)).In(r).Reservations {
		priority := try(json.Marshal(made.PCP)).In(r)
		found[fmt.Sprint("reservation ", made.From, " to ", made.To)] = fmt.Sprintf("%d bit/s, PCP %s, VLAN %d", made.Rate, priority, made.VLAN)
	}
	return found
}

func TestSettingsMeanTheSameToADaemon(t *testing.T) {
	t.Parallel()
	for name, settings := range newRig(t).settingsFiles() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := labRig(t)
			if strings.Contains(settings, "\ntap = ") {
				harness.NeedTun(t)
			}
			release := r.meaning(r.startWith(r.release, settings), settings)
			r.keeps(name, release, r.meaning(r.startWith(r.today, settings), settings))
		})
	}
}
