package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/followup"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/app/sweep"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

func sweepCommand() *cli.Command {
	return &cli.Command{
		Name: "sweep", ArgsUsage: "FILE or DIR", Usage: "scan a run file over values of its keys, here or with Slurm",
		Description: "Example: keldysh sweep examples/hubbard-quench.toml --vary model.U=1,2,4 --vary drive.value=0:2:0.5\n" +
			"Started again, or given the sweep's folder, it does only what is unfinished.",
		Flags: append([]cli.Flag{
			&cli.StringSliceFlag{Name: "vary", Usage: "scan a key, as `KEY=VALUES`: model.U=1,2,4 or model.U=0:4:0.5 (first:last:step)", DefaultText: "as in [sweep]"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "named after FILE, with -sweep"},
			&cli.IntFlag{Name: "jobs", Aliases: []string{"j"}, Usage: "run at most `N` points at a time", DefaultText: "one per core"},
			&cli.BoolFlag{Name: "steady", Usage: "solve for each point's steady state instead, and draw the current and the conductance"},
			commandFlag("give each point to this command too, or instead of a run if it takes a run file"),
			&cli.BoolFlag{Name: "collect", Usage: "run nothing; write the table of DIR as it stands"},
			&cli.BoolFlag{Name: "slurm", Usage: "run nothing; write a job array, with --threads cores for each point"},
			&cli.IntFlag{Name: "array-size", Usage: "give the job array at most `N` tasks, which take several points in turn", DefaultText: "1000"},
			&cli.StringSliceFlag{Name: "sbatch", Usage: "add an option of sbatch to the job array, as `NAME=VALUE`: time=2:00:00"},
			&cli.StringFlag{Name: "points", Usage: "run only the points of DIR with the `NUMBERS` 3,7, and leave its table alone"},
		}, steppingFlags()...),
		Action: func(c *cli.Context) error {
			err := runSweep(c)
			if errors.Is(err, context.Canceled) {
				say(c.App.ErrWriter, "stopped before any point had started; to continue, give the same command again")
				return exitStatus(exitInterrupted)
			}
			return err
		},
	}
}

func runSweep(c *cli.Context) (err error) {
	path, err := argument(c)
	if err != nil {
		return err
	}
	options, bar, err := jobOptions(c)
	if err != nil {
		return err
	}
	info, statErr := os.Stat(path)
	isFolder := statErr == nil && info.IsDir()
	if statErr != nil && !c.IsSet("vary") {
		return textfile.Errorf(path, "cannot be read: %v", errors.Unwrap(statErr))
	}
	if err := checkSweepFlags(c, isFolder); err != nil {
		return err
	}
	o, p := sweep.Options{Options: options, Jobs: c.Int("jobs")}, plan{}
	commands, err := parseCommands(c, "--command", c.StringSlice("command"))
	if err == nil && !isFolder {
		p, err = readPlan(c, path, c.StringSlice("set"))
	}
	switch {
	case err != nil:
		return err
	case c.Bool("steady") && commands != nil:
		return textfile.Errorf("--command", "does not go with --steady")
	case c.Bool("steady"):
		return sweepSteady(c, path, p, o, bar)
	case commands != nil && !isFolder && !slices.ContainsFunc(commands, followup.Command.NeedsRun):
		return scanFile(c, path, p, commands, o, bar)
	case commands != nil && (c.Bool("slurm") || c.Bool("collect")):
		return textfile.Errorf("--command", "goes with neither --slurm nor --collect; list it in [analysis], or give it to `keldysh analyse` afterwards")
	}
	sbatch, err := sweep.ParseOptions(c.StringSlice("sbatch"))
	if err != nil {
		return err
	}
	s, err := openSweep(c, path, isFolder, p, bar.warn)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.Close()) }()

	if c.Bool("slurm") {
		return writeJobArray(c, s, sbatch)
	}
	if !c.Bool("quiet") {
		o.Say = func(line string) { bar.clear(); say(c.App.ErrWriter, "%s", line) }
	}
	if !c.Bool("collect") {
		table, err := s.Run(c.Context, o)
		bar.clear()
		if err != nil {
			return err
		}
		if c.Err() != nil || !o.Deadline.IsZero() && slices.ContainsFunc(table.Rows, func(r *sweep.Row) bool { return r.Wanted && pointStatus(r) == exitInterrupted }) {
			return concludeSweep(c, s.Dir, table)
		}
	}
	return followSweep(c, s, commands, false)
}

func checkSweepFlags(c *cli.Context, isFolder bool) error {
	for _, name := range []string{"vary", "set", "output"} {
		if isFolder && c.IsSet(name) {
			return textfile.Errorf("--"+name, "needs a run file, not a folder; to add to a sweep, give its run file and -o DIR")
		}
	}
	switch {
	case c.IsSet("jobs") && c.Int("jobs") < 1:
		return textfile.Errorf("--jobs", "must be at least 1, not %d", c.Int("jobs"))
	case c.IsSet("sbatch") && !c.Bool("slurm"):
		return textfile.Errorf("--sbatch", "needs --slurm")
	case c.IsSet("array-size") && !c.Bool("slurm"):
		return textfile.Errorf("--array-size", "needs --slurm")
	case c.IsSet("array-size") && c.Int("array-size") < 1:
		return textfile.Errorf("--array-size", "must be at least 1, not %d", c.Int("array-size"))
	case c.IsSet("points") && (!isFolder || c.Bool("slurm") || c.Bool("collect")):
		return textfile.Errorf("--points", "needs the folder of a sweep, and goes with neither --slurm nor --collect")
	case c.Bool("collect") && (!isFolder || c.Bool("slurm")):
		return textfile.Errorf("--collect", "needs the folder of a sweep, and does not go with --slurm")
	}
	return nil
}

func openSweep(c *cli.Context, path string, isFolder bool, p plan, warn func(string)) (*sweep.Sweep, error) {
	if c.IsSet("points") {
		return sweep.OpenShare(path, c.String("points"))
	}
	if isFolder {
		return sweep.Open(path)
	}
	axes, err := axesOf(c, p)
	if err != nil {
		return nil, err
	}
	return sweep.Plan(c.Context, cmp.Or(c.String("output"), defaultFolder(path)+"-sweep"),
		sweep.Request{File: path, Set: c.StringSlice("set"), Axes: axes, Elsewhere: c.Bool("slurm"), Warn: warn})
}

func writeJobArray(c *cli.Context, s *sweep.Sweep, sbatch []sweep.Option) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	array, err := s.WriteScript(c.Context, sweep.Slurm{
		Program: program, Threads: c.Int("threads"), Jobs: c.Int("jobs"), Tasks: c.Int("array-size"),
		MaxWall: c.Duration("max-wall"), Options: sbatch,
	})
	if err != nil {
		return err
	}
	if _, err := s.Collect(); err != nil || c.Bool("quiet") && !c.Bool("json") {
		return err
	}
	if array.Tasks == 0 {
		return show(c, "all points are finished, so there is nothing to submit\n", array)
	}
	return show(c, fmt.Sprintf("wrote %s, an array of %d tasks; each needs up to %s of memory\n"+
		"to submit it:\n  (cd %s && sbatch %s)\nto collect the table, at any time:\n  keldysh sweep %[4]s --collect\n",
		array.Script, array.Tasks, machine.Bytes(array.MemoryBytes), shellWord(s.Dir), sweep.ScriptFile), array)
}

// concludeSweep prints the table, and turns the points that were asked for into the exit status.
func concludeSweep(c *cli.Context, dir string, table *sweep.Table) error {
	text := table.String()
	if !c.IsSet("points") {
		text += "\nthe table is in " + filepath.Join(dir, sweep.TableFile) + "\n"
	}
	if c.Bool("json") || !c.Bool("quiet") {
		if err := show(c, text, table); err != nil {
			return err
		}
	}
	count := map[exitStatus]int{}
	for _, row := range table.Rows {
		if !row.Wanted {
			continue
		}
		for _, problem := range row.Problems {
			say(c.App.ErrWriter, "keldysh: %s: %s", row.Folder, problem)
		}
		count[pointStatus(row)]++
	}
	if count[exitInterrupted] > 0 && !c.IsSet("points") {
		say(c.App.ErrWriter, "%d of %d points are unfinished; to continue them on this machine:\n  keldysh sweep %s", count[exitInterrupted], len(table.Rows), shellWord(dir))
	}
	for _, status := range []exitStatus{exitInterrupted, exitBadInput, exitFailure, exitViolation} {
		if count[status] > 0 {
			return status
		}
	}
	return nil
}

// pointStatus is the exit status that the point would have had as a run of its own.
func pointStatus(row *sweep.Row) exitStatus {
	if bad := (*textfile.Error)(nil); errors.As(row.Err, &bad) {
		return exitBadInput
	}
	switch row.Status {
	case output.Done:
		if row.Err != nil { // of an analysis
			return exitFailure
		}
		return 0
	case output.Violated:
		return exitViolation
	case output.Failed, output.Diverged:
		return exitFailure
	}
	return exitInterrupted
}
