package cli

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/formats/nessi"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

func exportCommand() *cli.Command {
	return &cli.Command{
		Name: "export", ArgsUsage: "DIR", Usage: "write the two-time Green function to HDF5, in NESSi's layout",
		Description: "Example: keldysh export hubbard-quench --ntau 200",
		Flags: []cli.Flag{
			&cli.IntFlag{Name: "ntau", Value: 400, Usage: "divide the imaginary time into `N` intervals"},
			&cli.IntFlag{Name: "every", Value: 1, Usage: "keep every `N`th real time"},
			&cli.BoolFlag{Name: "local", Usage: "leave out the groups of the k points"},
			destinationFlag(output.GreenFile), threadsFlag(), jsonFlag(),
		},
		Action: export,
	}
}

func export(c *cli.Context) error {
	dir, err := argument(c)
	if err != nil {
		return err
	}
	const limit = 1_000_000
	for _, name := range []string{"ntau", "every"} {
		if c.Int(name) < 1 || c.Int(name) > limit {
			return textfile.Errorf("--"+name, "%d is not between 1 and %d", c.Int(name), limit)
		}
	}
	path, err := destination(c, dir, output.GreenFile, ".hdf5")
	if err != nil {
		return err
	}
	options, _, err := jobOptions(c)
	if err != nil {
		return err
	}
	r, err := nessi.Export(c.Context, dir, path, nessi.Options{Options: options, Ntau: c.Int("ntau"), Every: c.Int("every"), Local: c.Bool("local")})
	if err != nil {
		return err
	}
	groups := r.Groups
	if len(groups) > 3 {
		groups = []string{groups[0], groups[1], "...", groups[len(groups)-1]}
	}
	return show(c, fmt.Sprintf("%s (%s) holds %s, with nt = %d, dt = %.10g and ntau = %d\n",
		path, machine.Bytes(float64(r.Bytes)), strings.Join(groups, ", "), r.Nt, r.Dt, r.Ntau), r)
}
