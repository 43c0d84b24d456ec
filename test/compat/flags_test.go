package compat

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"bridged/test/harness"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  (\S+)`)
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  .*$`)
)

// samples tell the types of values apart, since the help often names a value and not its type.
var samples = []string{"text", "true", "1s", "0.5", "-1", "1", "255", "65535", "4294967295", "9223372036854775807", "18446744073709551615"}

// command is what the help says of one.
type command struct {
	words   []string
	flags   []flag
	isGroup bool
}

type flag struct {
	name, shorthand string
	takesValue      bool
	// help is the same wherever a flag is inherited.
	help string
}

func (c command) String() string { return strings.Join(append([]string{"bridged"}, c.words...), " ") }

// withHelp makes a command parse some flags and then do nothing.
func (c command) withHelp(flags ...string) []string {
	return slices.Concat(c.words, flags, []string{"--help"})
}

// commands walks the help from a command downwards.
func (r *rig) commands(v harness.Version, words ...string) []command {
	r.Helper()
	c := command{words: words}
	help := string(try(r.bridged(v, c.withHelp()...)).In(r))
	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, match := range flagLine.FindAllStringSubmatch(flags, -1) {
		c.flags = append(c.flags, flag{
			name:       match[2],
			shorthand:  match[1],
			takesValue: match[3] != "",
			help:       strings.Join(strings.Fields(match[0]), " "),
		})
	}
	if len(c.flags) == 0 {
		r.Fatalf("found no flags in the help of %v:\n%s", c, help)
	}
	_, members, _ := strings.Cut(help, "\nAvailable Commands:\n")
	members, _, _ = strings.Cut(members, "\n\n")
	c.isGroup = members != ""
	all := []command{c}
	for _, match := range commandLine.FindAllStringSubmatch(members, -1) {
		all = append(all, r.commands(v, slices.Concat(words, match[1:])...)...)
	}
	return all
}

func commandFacts(commands []command) facts {
	found := facts{}
	for _, c := range commands {
		found[c.String()] = anything
		for _, f := range c.flags {
			name := c.String() + " " + f.name
			found[name] = "a switch"
			if f.takesValue {
				found[name] = "a flag with a value"
			}
			if f.shorthand != "" {
				found[c.String()+" "+f.shorthand] = f.name
			}
		}
	}
	return found
}

// accepted returns the flag with each of the samples that the release takes.
func (r *rig) accepted(c command, f flag) (arguments []string) {
	r.Helper()
	for _, sample := range samples {
		argument := f.name + "=" + sample
		if _, err := r.bridged(r.release, c.withHelp(argument)...); err == nil {
			arguments = append(arguments, argument)
		}
	}
	if len(arguments) == 0 {
		r.Errorf("no sample fits %v %s; add one", c, f.name)
	}
	return arguments
}

func TestCommandsAndFlags(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	commands := r.commands(r.release)
	if len(commands) == 1 {
		t.Fatal("found no commands in the release's help")
	}
	r.keeps("commands and flags", commandFacts(commands), commandFacts(r.commands(r.today)))

	byHelp := map[string][]string{}
	for _, c := range commands {
		var arguments []string
		for _, f := range c.flags {
			if !f.takesValue {
				continue
			}
			if byHelp[f.help] == nil {
				byHelp[f.help] = r.accepted(c, f)
			}
			arguments = append(arguments, byHelp[f.help]...)
		}
		if _, err := r.bridged(r.today, c.withHelp(arguments...)...); err != nil {
			t.Errorf("%v refuses a value that the release takes: %v", c, err)
		}
	}
	if len(byHelp) == 0 {
		t.Error("found no flag with a value in the release's help")
	}
}
