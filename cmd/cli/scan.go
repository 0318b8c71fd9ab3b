package cli

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/figure"
	"github.com/keldysh-go/keldysh/internal/app/followup"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/app/sweep"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

// This file gives the points of a sweep to other commands, and draws what comes of it.

// axesOf takes --vary, or else the run file's own.
func axesOf(c *cli.Context, p plan) ([]sweep.Axis, error) {
	if c.IsSet("vary") {
		return sweep.ParseAxes(c.StringSlice("vary"))
	}
	return sweep.ParseAxes(p.vary)
}

// axesWithoutRuns is axesOf for a kind of sweep that makes no runs, and so refuses the flags that are about those.
func axesWithoutRuns(c *cli.Context, p plan, kind string) ([]sweep.Axis, error) {
	for _, name := range []string{"collect", "slurm", "points", "max-wall"} {
		if c.IsSet(name) {
			return nil, textfile.Errorf("--"+name, "does not go with %s", kind)
		}
	}
	return axesOf(c, p)
}

// scanFile is a sweep of commands that need no run.
func scanFile(c *cli.Context, path string, p plan, commands []followup.Command, o sweep.Options, bar *progress) error {
	axes, err := axesWithoutRuns(c, p, "a --command that needs no run; list that in [analysis], and it follows each point's run")
	if err != nil {
		return err
	}
	dir := cmp.Or(c.String("output"), defaultFolder(path)+"-"+commands[0].Name+"-sweep")
	request := sweep.Request{File: path, Set: c.StringSlice("set"), Axes: axes}
	table, err := sweep.Scan(c.Context, dir, request, o, func(ctx context.Context, label string, assignments []string, dir string, threads int) (*followup.Results, error) {
		k, results := callerOf(c).forPoint(label), followup.Read(dir)
		k.threads = threads
		for _, command := range commands {
			if err := k.call(ctx, command, command.Line(path, assignments, dir), results); err != nil {
				return results, err
			}
		}
		return results, nil
	})
	bar.clear()
	if err != nil {
		return explainInterrupt(err)
	}
	return cmp.Or(concludeSweep(c, dir, table), drawSweep(c, dir, nil))
}

// followSweep gives each point that has ended the commands of its run file and some more, and then draws the whole.
func followSweep(c *cli.Context, s *sweep.Sweep, more []followup.Command, again bool) error {
	var whole []followup.Command
	table, err := s.Analyse(c.Context, func(label, dir string) error {
		p, err := storedPlan(c, dir)
		if p.each != nil || p.whole != nil {
			whole = p.whole
		}
		if err != nil || c.Bool("collect") {
			return err
		}
		_, err = callerOf(c).forPoint(label).analyse(c.Context, dir, slices.Concat(p.each, more), again)
		return err
	})
	if err != nil {
		return err
	}
	outcome := concludeSweep(c, s.Dir, table)
	if c.IsSet("points") || errors.Is(outcome, exitStatus(exitInterrupted)) && !c.Bool("collect") {
		return outcome
	}
	return cmp.Or(drawSweep(c, s.Dir, whole), outcome)
}

// drawSweep carries out the commands for the folder of a sweep or, without any, draws the usual figures.
func drawSweep(c *cli.Context, dir string, commands []followup.Command) error {
	k := callerOf(c)
	var failures []error
	for _, command := range commands {
		say(k.stdout, "\n== %s", command.Text)
		failures = append(failures, k.call(c.Context, command, command.Line("", nil, dir), followup.Read(dir)))
	}
	if commands != nil {
		return errors.Join(failures...)
	}
	figures, err := figure.OfSweep(dir)
	if err == nil && figures != nil {
		_, err = figure.Save(dir, nil, figures...)
	}
	if err != nil { // nobody has asked for them
		say(k.stderr, "warning: the sweep's usual plots were not written: %v", err)
	} else if figures != nil {
		say(k.stdout, "its plots are in %s", filepath.Join(dir, output.FigureDir))
	}
	return nil
}
