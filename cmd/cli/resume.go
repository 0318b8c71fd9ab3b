package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/job"
)

func resumeCommand() *cli.Command {
	return &cli.Command{
		Name: "resume", ArgsUsage: "DIR", Usage: "continue or extend a run from its newest sound checkpoint",
		Description: "Example: keldysh resume hubbard-quench --t-max 20",
		Flags:       append([]cli.Flag{&cli.Float64Flag{Name: "t-max", Usage: "run on to the time `T`", DefaultText: "as in run.toml"}}, steppingFlags()...),
		Action:      resume,
	}
}

func resume(c *cli.Context) error {
	dir, err := argument(c)
	if err != nil {
		return err
	}
	options, bar, err := jobOptions(c)
	if err != nil {
		return err
	}
	options.World = worldOf(c)
	assignments := c.StringSlice("set")
	if c.IsSet("t-max") {
		assignments = append(assignments, fmt.Sprint("time.t_max=", c.Float64("t-max")))
	}
	summary, err := job.Resume(c.Context, dir, assignments, options)
	bar.clear()
	return conclude(c, dir, summary, err)
}
