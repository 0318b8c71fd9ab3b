package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/app/sweep"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func steadyCommand() *cli.Command {
	return &cli.Command{
		Name: "steady", ArgsUsage: "FILE", Usage: "solve for the steady state of an open system, under the final values of its drives",
		Description: "Example: keldysh steady examples/quantum-dot.toml\n" +
			"For a curve of the current against the voltage: keldysh sweep FILE --steady --vary parameters.V=0:4:0.1",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "named after FILE, with -steady"},
			&cli.Float64Flag{Name: "tolerance", Usage: "choose the grid for an error of `E` in the densities and the currents", DefaultText: "1e-6"},
			setFlag(), threadsFlag(), jsonFlag(),
		},
		Action: solveSteady,
	}
}

func solveSteady(c *cli.Context) error {
	path, err := argument(c)
	if err != nil {
		return err
	}
	n := numbers{Context: c}
	tolerance := *cmp.Or(n.between("tolerance", 1e-10, 1e-2), new(0.0))
	options, _, err := jobOptions(c)
	if err := cmp.Or(n.err, err); err != nil {
		return err
	}
	file, err := runfile.LoadSteady(textfile.Read, path, c.StringSlice("set"))
	if err != nil {
		return err
	}
	j, err := job.NewSteady(file)
	if err != nil {
		return err
	}
	r, err := j.Solve(c.Context, options.Threads, 1, tolerance)
	if err != nil {
		return explainInterrupt(err)
	}
	r.Warnings = append(r.Warnings, j.Notes...)
	for _, warning := range r.Warnings {
		options.Warn(warning)
	}
	if err := r.Write(cmp.Or(c.String("output"), defaultFolder(path)+"-steady")); err != nil {
		return err
	}
	return show(c, r.String(), r)
}

// sweepSteady is sweep --steady.
func sweepSteady(c *cli.Context, path string, p plan, o sweep.Options, bar *progress) error {
	axes, err := axesWithoutRuns(c, p, "--steady, whose points are solved at once and have no folders")
	if err != nil {
		return err
	}
	dir := cmp.Or(c.String("output"), defaultFolder(path)+"-steady")
	table, err := sweep.Steady(c.Context, dir, sweep.Request{File: path, Set: c.StringSlice("set"), Axes: axes, Warn: bar.warn}, o)
	bar.clear()
	if err != nil {
		return explainInterrupt(err)
	}
	var failure error
	failed := 0
	for _, row := range table.Rows {
		if row.Status != output.Done {
			failed, failure = failed+1, cmp.Or(failure, fmt.Errorf("%s: %w", row.Label, row.Err))
		}
	}
	if c.Bool("json") || !c.Bool("quiet") {
		text := fmt.Sprintf("%d of %d steady states; the table is in %s.csv, and the plots are beside it\n", len(table.Rows)-failed, len(table.Rows), filepath.Join(dir, output.SteadySweepStem))
		err = show(c, text, table)
	}
	return errors.Join(err, failure)
}
