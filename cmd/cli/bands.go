package cli

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/bands"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

const maxBandPoints = 100_000

func bandsCommand() *cli.Command {
	return &cli.Command{
		Name: "bands", ArgsUsage: "FILE", Usage: "plot the bands of a run file's model, or of a Wannier90 file, along a path of k points",
		Description: `Example: keldysh bands examples/graphene-pulse.toml --path "G K=2/3,1/3 M=1/2,0 G"`,
		Flags: []cli.Flag{
			pathFlag(),
			&cli.IntFlag{Name: "points", Usage: "take about `N` points", Value: 400},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "named after FILE, with -bands"},
			setFlag(), jsonFlag(),
		},
		Action: plotBands,
	}
}

func plotBands(c *cli.Context) error {
	path, err := argument(c)
	if err != nil {
		return err
	}
	if points := c.Int("points"); points < 1 || points > maxBandPoints {
		return textfile.Errorf("--points", "%d is not between 1 and %d", points, maxBandPoints)
	}
	options, _, err := jobOptions(c)
	if err != nil {
		return err
	}
	file, err := runfile.LoadModel(path, c.StringSlice("set"))
	if err != nil {
		return err
	}
	for _, note := range file.ModelNotes() {
		options.Warn(note)
	}
	b, err := bands.Compute(c.Context, file.Model, c.String("path"), c.Int("points"))
	if err != nil {
		return explainInterrupt(file.Locate(err))
	}
	b.Units = file.Units.Names()
	if err := b.Write(cmp.Or(c.String("output"), defaultFolder(path)+"-bands")); err != nil {
		return err
	}
	return show(c, b.String(), b)
}
