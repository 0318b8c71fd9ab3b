package cli

import (
	"context"
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/physics/gap"
)

func gapCommand() *cli.Command {
	return &cli.Command{
		Name: "gap", ArgsUsage: "FILE", Usage: "compare the exact gap of a small system with its Kohn-Sham gap",
		Description: "Example: keldysh gap examples/ionic-gap.toml --set model.U=4",
		Flags:       []cli.Flag{setFlag(), threadsFlag(), jsonFlag()},
		Action:      gapCorrection,
	}
}

func gapCorrection(c *cli.Context) error {
	path, err := argument(c)
	if err != nil {
		return err
	}
	options, _, err := jobOptions(c)
	if err != nil {
		return err
	}
	file, err := runfile.LoadInitial(path, c.StringSlice("set"))
	if err != nil {
		return err
	}
	result, err := gap.Solve(c.Context, file.Model, file.Initial, options.Threads)
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted before the gap was found")
	} else if err != nil {
		return file.Locate(err)
	}
	return conclusion(c, result.Warnings, result.String()+file.Units.Names().Line(), result)
}
