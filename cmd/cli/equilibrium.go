package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
)

func equilibriumCommand() *cli.Command {
	return &cli.Command{
		Name: "equilibrium", ArgsUsage: "FILE", Usage: "solve only the initial state of a run file, with its energy and grand potential",
		Description: "Example: keldysh equilibrium examples/variational-energies.toml --set equilibrium.functional=gw\n" +
			"The table [equilibrium] chooses the functional, and the input G: self-consistent, hartree-fock or kohn-sham.",
		Flags:  []cli.Flag{setFlag(), threadsFlag(), jsonFlag()},
		Action: equilibrium,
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
