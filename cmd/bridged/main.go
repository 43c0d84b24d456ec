// Command bridged is an Ethernet bridge that uses every link of a mesh.
package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"bridged/internal/admin/rpc"
	"bridged/internal/base/plain"
	"bridged/internal/base/version"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	err := newRoot().ExecuteContext(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bridged:", plain.Message(err.Error()))
		os.Exit(1)
	}
}

// globals are the flags that every command takes.
type globals struct {
	socket string
	json   bool
}

func newRoot() *cobra.Command {
	g := &globals{}
	root := &cobra.Command{
		Use:   "bridged",
		Short: "An Ethernet bridge that uses every link of a mesh",
		Long: `Cable Linux boxes together any way you like and run bridged on each: they become
one Ethernet switch that uses every link, heals in milliseconds, and gets along
with ordinary spanning tree switches.`,
		Example:      "  bridged demo\n  bridged run eth1 eth2 eth3\n  bridged show status",
		SilenceUsage: true, SilenceErrors: true, Version: version.Current().Version,
	}
	socket := cmp.Or(os.Getenv("BRIDGED_SOCKET"), rpc.DefaultSocket)
	root.PersistentFlags().StringVar(&g.socket, "socket", socket, "`path` of the daemon's control socket")
	root.PersistentFlags().BoolVar(&g.json, "json", false, "print one JSON document")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(demoCommand(g), planCommand(g), runCommand(g), checkCommand(g), cleanupCommand(g), showCommand(g), reloadCommand(g), portCommand(g), fdbCommand(g), stationCommand(g), reserveCommand(g),
		findCommand(g), traceCommand(g), captureCommand(g), versionCommand(g))
	addShorthands(root, showCommand(g))
	return root
}

// addShorthands lets the members of a group be run without its name, as far as theirs are free. The help does not list them.
func addShorthands(root, spare *cobra.Command) {
	for _, member := range slices.Clone(spare.Commands()) {
		if taken, _, err := root.Find([]string{member.Name()}); err != nil || taken == root {
			spare.RemoveCommand(member)
			member.Hidden = true
			root.AddCommand(member)
		}
	}
}

// emit prints a document as JSON or for people. Whatever its names hold, they stay text.
func emit[T any](g *globals, cmd *cobra.Command, document T, render func(T) string) error {
	if g.json {
		return printJSON(cmd, document, "  ")
	}
	plain.Lines(&document)
	_, err := io.WriteString(cmd.OutOrStdout(), render(document))
	return err
}

// printJSON prints one line if the indent is empty.
func printJSON(cmd *cobra.Command, document any, indent string) error {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(document); err != nil {
		return err
	}
	_, err := cmd.OutOrStdout().Write(plain.JSON(encoded.Bytes()))
	return err
}

// sentence renders a document as one line.
func sentence[T any](say func(T) string) func(T) string {
	return func(document T) string { return say(document) + "\n" }
}

// group is a command that only holds others. Without one of them it fails, where cobra would succeed.
func group(use, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		var names []string
		for _, member := range cmd.Commands() {
			names = append(names, member.Name())
		}
		given := "needs one"
		if len(args) > 0 {
			given = fmt.Sprintf("has no %q; use one", args[0])
		}
		return fmt.Errorf("%s %s of: %s", use, given, strings.Join(names, ", "))
	}}
	cmd.AddCommand(members...)
	return cmd
}

// arguments checks how many there are, and answers with the usage line.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		return nil
	}
}

func versionCommand(g *globals) *cobra.Command {
	return &cobra.Command{Use: "version", Short: "Print the version", Args: arguments(0, 0), RunE: func(cmd *cobra.Command, _ []string) error {
		return emit(g, cmd, version.Current(), sentence(func(b version.Build) string {
			if b.Commit != "" && !strings.HasSuffix(b.Version, b.Commit) {
				return fmt.Sprintf("bridged %s (%s, %s, commit %s)", b.Version, b.GoVersion, b.Platform, b.Commit)
			}
			return fmt.Sprintf("bridged %s (%s, %s)", b.Version, b.GoVersion, b.Platform)
		}))
	}}
}
