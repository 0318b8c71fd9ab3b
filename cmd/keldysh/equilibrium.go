package main

import (
	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/job"
	"github.com/keldysh-go/keldysh/internal/runfile"
)

func equilibriumCommand() *cli.Command {
	return &cli.Command{
		Name: "equilibrium", ArgsUsage: "FILE", Usage: "solve only the initial state of a run file",
		Description: "Example: keldysh equilibrium examples/driven-molecule.toml --set method.self_energy=hartree-fock",
		Flags:       []cli.Flag{setFlag(), threadsFlag(), jsonFlag()},
		Action:      equilibrium,
	}
}

func equilibrium(c *cli.Context) error {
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
	state, err := job.SolveEquilibrium(c.Context, file, options)
	if err != nil {
		return err
	}
	return show(c, state.String(), state)
}
