package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"bridged/internal/api/render"
	"bridged/internal/planning/plan"
	"bridged/internal/planning/topology"
)

const topologyHelp = `TOPOLOGY is a DOT or GraphML file, or one of these generators:

` + topology.Recipes

func planCommand(g *globals) *cobra.Command {
	var options plan.Options
	var fail string
	var asDOT bool
	var seed uint64
	cmd := &cobra.Command{
		Use: "plan TOPOLOGY", Short: "Show what a network will do before it is cabled", Args: arguments(1, 1),
		Long:    fmt.Sprintf("Show the tree, addresses, paths and load of a network of up to %d bridges.\n%s", topology.MaxBridges, topologyHelp),
		Example: "  bridged plan site.dot --fail each\n  bridged plan leaf-spine:8x4 --dot | dot -Tsvg > fabric.svg",
	}
	flags := cmd.Flags()
	load := settingsFlags(flags, map[string]string{
		"path-sets": "number `N` of path sets (default 8)", "tree-hops": "`default`, linear or halves", "short-paths": "`balanced`, hurp or none",
	})
	flags.StringVar(&options.From, "from", "", "show the paths from this `bridge` (default: the pair that gains the most)")
	flags.StringVar(&options.To, "to", "", "show the paths to this `bridge`")
	flags.StringVar(&fail, "fail", "", "show what changes without a link `A--B` or a bridge; \"each\" ranks all failures")
	flags.BoolVar(&asDOT, "dot", false, "draw the result for Graphviz")
	flags.Uint64Var(&seed, "seed", 1, "seed of the random generators")
	cmd.MarkFlagsRequiredTogether("from", "to")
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
		progress := render.NewProgress(os.Stderr)
		var report *plan.Report
		if options.Progress = progress.Show; fail == "" {
			report, err = plan.Describe(cmd.Context(), graph, options)
		} else {
			report, err = plan.Fail(cmd.Context(), graph, fail, options)
		}
		if progress.Clear(); err != nil {
			return err
		}
		if asDOT {
			return plan.WriteDOT(cmd.OutOrStdout(), report)
		}
		return emit(g, cmd, report, plan.WriteText)
	}
	return cmd
}
