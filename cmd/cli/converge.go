package cli

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/converge"
)

func convergeCommand() *cli.Command {
	return &cli.Command{
		Name: "converge", ArgsUsage: "FILE", Usage: "find the dt and the k mesh that meet a tolerance, with an error bar for each observable",
		Description: "Example: keldysh converge examples/hubbard-quench.toml --tolerance 1e-6",
		Flags: []cli.Flag{
			&cli.Float64Flag{Name: "tolerance", Value: 1e-6, Usage: "allow every observable the error `EPSILON` at any time"},
			&cli.DurationFlag{Name: "max-wall", Usage: "start no run that would end after `DURATION` (90m, 2h)", DefaultText: "5m, or 200 times the first run"},
			&cli.BoolFlag{Name: "fixed-mesh", Usage: "leave the k points as they are"},
			setFlag(), threadsFlag(), jsonFlag(), quietFlag(),
		},
		Action: findStep,
	}
}

func findStep(c *cli.Context) error {
	n := numbers{Context: c}
	n.between("tolerance", 1e-15, 1e3)
	j, bar, err := openJob(c)
	err = cmp.Or(n.err, err)
	if err != nil {
		return err
	}
	o := converge.Options{Tolerance: c.Float64("tolerance"), Budget: c.Duration("max-wall"), FixedMesh: c.Bool("fixed-mesh")}
	if !c.Bool("quiet") {
		o.Progress = func(a converge.Attempt) { say(c.App.ErrWriter, "%v", a) }
	}
	r, err := j.Converge(c.Context, o)
	if err != nil {
		return explainInterrupt(err)
	}
	for _, warning := range r.Warnings {
		bar.warn(warning)
	}
	if err := show(c, r.String(), r); err != nil || r.Converged {
		return err
	}
	return fmt.Errorf("the tolerance is not met: %s", r.Reason)
}
