package compat

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"bridged/internal/demo/labnet"
	"bridged/test/harness"
)

// uses returns a line for each command that cannot do without arguments. The
// round counts the calls, since each makes a reservation with the next ID.
func (s scene) uses(round int) map[string]string {
	host := s.near.Host.Address.String()
	return map[string]string{
		"capture":        "eth1 -c 2",
		"check":          s.near.Daemon.File,
		"fdb flush":      "eth1",
		"find":           host,
		"port add":       sparePort + " pvid=10",
		"port remove":    sparePort,
		"port set":       labnet.HostPort + fmt.Sprint(" description=round", round),
		"plan":           "ring:4",
		"reserve add":    strings.Join(reserveAdd(s.near, s.far, round)[2:], " "),
		"reserve delete": fmt.Sprint(1 + round),
		"station join":   host + " " + labnet.HostPort,
		"station leave":  host + " " + labnet.HostPort,
		"trace":          s.far.Name + " --pcp 7 --set 1",
	}
}

// refusals must fail, as they only do if the daemon has read the last word's key in the request.
func (s scene) refusals() []string {
	host := s.near.Host.Address.String()
	return []string{
		"fdb flush missing",
		"port add missing",
		"port set " + labnet.HostPort + " pvid=9999",
		"reserve delete 99",
		"station join " + host + " missing",
		"station leave " + host + " missing",
		"trace " + s.far.Name + " --pcp 99",
	}
}

// isClient leaves out the commands that print no JSON, and those that start daemons.
func (c command) isClient() bool {
	return !c.isGroup && !slices.Contains([]string{"completion", "help", "run", "demo", "cleanup"}, c.words[0])
}

// inOrder puts the commands without arguments first, before the others change what they show.
func (s scene) inOrder(commands []command) (names []string) {
	uses := s.uses(0)
	for _, c := range commands {
		name := strings.Join(c.words, " ")
		if c.isClient() && uses[name] == "" {
			names = append(names, name)
		}
	}
	return append(names, slices.Sorted(maps.Keys(uses))...)
}

func (s scene) ask(client harness.Version, line string) ([]byte, error) {
	return s.bridged(client, append(strings.Fields(line), "--socket", s.near.Daemon.Socket)...)
}

// session runs every command as JSON and for people, and returns the keys of each.
func (s scene) session(client harness.Version, commands []command, reader keyReader) map[string]facts {
	s.Helper()
	reader.rig = s.rig
	answers := map[string]facts{}
	for _, name := range s.inOrder(commands) {
		answers[name] = reader.keys(try(s.ask(client, name+" --json "+s.uses(1)[name])).In(s))
	}
	// The station has left, and no reservation can be made for it until it is heard again.
	s.EveryoneReaches(s.Hosts())
	for _, name := range s.inOrder(commands) {
		if len(try(s.ask(client, name+" "+s.uses(2)[name])).In(s)) == 0 {
			s.Errorf("%s prints nothing", name)
		}
	}
	for _, line := range s.refusals() {
		if _, err := s.ask(client, line); err == nil {
			s.Errorf("%s succeeds", line)
		}
	}
	s.opensWhole(s.write("shown.dot", string(try(s.ask(client, "show topology --dot")).In(s))))
	return answers
}

func TestEitherClientWorksWithEitherDaemon(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	commands := r.commands(r.release)
	reader := r.keyReader()
	release := newScene(t, r.release).session(r.release, commands, reader)
	for name, pair := range map[string]struct{ client, daemon harness.Version }{
		"new client, new daemon": {client: r.today, daemon: r.today},
		"old client, new daemon": {client: r.release, daemon: r.today},
		"new client, old daemon": {client: r.today, daemon: r.release},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newScene(t, pair.daemon)
			for line, keys := range s.session(pair.client, commands, reader) {
				s.keeps(line+" --json", release[line], keys)
			}
		})
	}
}

func TestTheDemosJSON(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	reader := r.keyReader()
	release := try(r.bridged(r.release, "demo", "ring:3", "--json")).In(r)
	today := try(r.bridged(r.today, "demo", "ring:3", "--json")).In(r)
	r.keeps("demo --json", reader.keys(release), reader.keys(today))
}
