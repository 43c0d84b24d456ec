package main

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"bridged/internal/api/render"
	"bridged/internal/base/plain"
	"bridged/internal/planning/plan"
	"bridged/internal/planning/topology"
)

const topologyHelp = "TOPOLOGY is a file in " + topology.Formats + ", or one of these generators:\n\n" + topology.Recipes

func planCommand(g *globals) *cobra.Command {
	var options plan.Options
	var fail []string
	var asDOT bool
	var seed uint64
	cmd := &cobra.Command{
		Use: "plan TOPOLOGY", Short: "Show what a network will do before it is cabled", Args: arguments(1, 1),
		Long:    fmt.Sprintf("Show the tree, islands, uplinks, paths and load of a network of up to %d bridges.\n%s", topology.MaxBridges, topologyHelp),
		Example: "  bridged plan site.dot --fail each\n  bridged plan leaf-spine:8x4 --dot | dot -Tsvg > fabric.svg",
	}
	flags := cmd.Flags()
	load := settingsFlags(flags, map[string]string{
		"path-sets":   "spread traffic over `N` sets of shortest paths (default 8)",
		"tree-hops":   "`rule` for how far each priority keeps to the spanning tree: default, linear or halves",
		"short-paths": "`kind` of paths: balanced (shortest), hurp (learned from neighbours) or none (the tree)",
	})
	flags.StringVar(&options.From, "from", "", "show the paths from this `bridge` (default: the pair that gains the most)")
	flags.StringVar(&options.To, "to", "", "show the paths to this `bridge`")
	flags.StringArrayVar(&fail, "fail", nil, "show what changes without a link `A--B`, a bridge or a switch; repeat it for several; \"each\" ranks all failures")
	flags.BoolVar(&asDOT, "dot", false, "draw the result for Graphviz")
	flags.Uint64Var(&seed, "seed", 1, "seed of the random generators")
	cmd.MarkFlagsRequiredTogether("from", "to")
	overridden := watchRepeats(flags)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if asDOT && g.json {
			return errors.New("--dot and --json cannot go together; choose one")
		}
		if options.Settings, err = load(); err != nil {
			return err
		}
		graph, err := topology.Open(args[0], seed)
		if err != nil {
			return err
		}
		notes := slices.Concat(*overridden, plan.Unheeded(options.Settings))
		if flags.Changed("seed") && !topology.IsRandom(args[0]) {
			notes = append(notes, fmt.Sprintf("--seed is not used, since %s is not random", args[0]))
		}
		for _, note := range notes {
			fmt.Fprintf(cmd.ErrOrStderr(), "Note: %s.\n", plain.Message(note))
		}
		progress := render.NewProgress(os.Stderr)
		options.Progress = progress.Show
		fail = slices.DeleteFunc(fail, func(what string) bool { return what == "" })
		report, err := plan.Fail(cmd.Context(), graph, fail, options)
		progress.Clear()
		if err != nil {
			return err
		}
		if g.json {
			return printJSON(cmd, report, "  ")
		}
		plain.Lines(&report)
		if asDOT {
			return errors.Join(plan.WriteDOT(cmd.OutOrStdout(), report), plan.WriteBesideDOT(cmd.ErrOrStderr(), report))
		}
		return plan.WriteText(cmd.OutOrStdout(), report)
	}
	return cmd
}

// watchRepeats collects a note whenever a flag that holds one value is given another.
func watchRepeats(flags *pflag.FlagSet) *[]string {
	notes := new([]string)
	flags.VisitAll(func(flag *pflag.Flag) {
		if _, holdsSeveral := flag.Value.(pflag.SliceValue); !holdsSeveral {
			flag.Value = watchedValue{Value: flag.Value, flag: flag, notes: notes}
		}
	})
	return notes
}

type watchedValue struct {
	pflag.Value
	flag  *pflag.Flag
	notes *[]string
}

func (v watchedValue) Set(text string) error {
	earlier := v.String()
	err := v.Value.Set(text)
	if v.flag.Changed && earlier != v.String() {
		*v.notes = append(*v.notes, fmt.Sprintf("--%s takes one value, so %q replaces %q", v.flag.Name, text, earlier))
	}
	return err
}
