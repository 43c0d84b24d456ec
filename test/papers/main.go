// Command papers repeats the papers' experiments with fixed seeds, and writes docs/internals/evaluation.md and its plots.
package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"bridged/internal/config/configfile"
	"bridged/internal/planning/plan"
	"bridged/internal/planning/topology"
)

const docs = "docs/internals"

// page is the document in the making.
type page struct{ strings.Builder }

func main() {
	var p page
	p.say(`# Evaluation

"make papers" writes this page from seeded runs of the daemon's own packages. A paper's figure stands
in brackets after ours, wherever its text gives one. [Architecture](../architecture.md#sources) names the papers, and [words](../words.md#from-the-papers) explains their terms.`)
	for i, section := range []func(*page){turns, throughput, priorities, balancing, shortcuts, reservations} {
		fmt.Fprintln(os.Stderr, "section", i+1)
		section(&p)
	}
	check(os.WriteFile(filepath.Join(docs, "evaluation.md"), []byte(strings.TrimSpace(p.String())+"\n"), 0o644))
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func seeded(parts ...int) *rand.Rand {
	seed := uint64(0)
	for _, part := range parts {
		seed = seed*1_000_003 + uint64(part)
	}
	return rand.New(rand.NewPCG(seed, 1))
}

// inParallel returns the results in the order of their indices.
func inParallel[T any](count int, task func(i int) T) []T {
	results, turns := make([]T, count), make(chan struct{}, runtime.GOMAXPROCS(0))
	var group sync.WaitGroup
	for i := range count {
		turns <- struct{}{}
		group.Go(func() {
			results[i] = task(i)
			<-turns
		})
	}
	group.Wait()
	return results
}

func settled(g *topology.Graph, forwarding string) *plan.Network {
	return must(plan.New(context.Background(), g, must(configfile.Parse("settings", []byte("[forwarding]\npath_sets = 1\n"+forwarding)))))
}

// say adds a paragraph. Double quotes mark code, since Go's raw strings cannot hold backticks.
func (p *page) say(format string, arguments ...any) {
	p.WriteString(strings.ReplaceAll(fmt.Sprintf(format, arguments...), `"`, "`") + "\n\n")
}

func (p *page) table(heading string, rows []string) {
	p.say("| %s |\n|%s\n| %s |", heading, strings.Repeat(" --- |", strings.Count(heading, "|")+1), strings.Join(rows, " |\n| "))
}

// curves are named lines, in the order in which they were first added to.
type curves struct {
	names  []string
	points map[string]plotter.XYs
}

func (c *curves) add(name string, x, y float64) {
	if c.points == nil {
		c.points = map[string]plotter.XYs{}
	}
	if c.points[name] == nil {
		c.names = append(c.names, name)
	}
	c.points[name] = append(c.points[name], plotter.XY{X: x, Y: y})
}

func (p *page) plot(file, x, y string, c curves) {
	figure := plot.New()
	figure.X.Label.Text = x
	figure.Y.Label.Text = y
	figure.Legend.Top = true
	figure.Legend.Left = true
	figure.Add(plotter.NewGrid())
	for i, name := range c.names {
		line, points, err := plotter.NewLinePoints(c.points[name])
		check(err)
		line.Color = plotutil.DarkColors[i%len(plotutil.DarkColors)]
		points.Color = line.Color
		points.Shape = plotutil.Shape(i)
		figure.Add(line, points)
		figure.Legend.Add(name, line, points)
	}
	figure.Y.Min = 0
	figure.Y.Max *= 1.05 + 0.09*float64(len(c.names)) // room for the legend
	check(os.MkdirAll(filepath.Join(docs, "images"), 0o755))
	check(figure.Save(16*vg.Centimeter, 11*vg.Centimeter, filepath.Join(docs, "images", file+".png")))
	p.say("![%s against %s](images/%s.png)", y, x, file)
}
