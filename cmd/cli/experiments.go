package cli

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/arpes"
	"github.com/keldysh-go/keldysh/internal/analysis/fourier"
	"github.com/keldysh-go/keldysh/internal/analysis/occupations"
	"github.com/keldysh-go/keldysh/internal/app/job"
)

// This file has the commands that read off a run what an experiment measures.

func pathFlag() cli.Flag {
	return &cli.StringFlag{Name: "path", Usage: "go through the `POINTS`, in fractions of the reciprocal vectors", DefaultText: "the usual one of the lattice"}
}

func arpesCommand() *cli.Command {
	return &cli.Command{
		Name: "arpes", ArgsUsage: "DIR", Usage: "draw the time- and angle-resolved photoemission of a crystal over its bands",
		Description: `Example: keldysh arpes graphene-pulse --path "G K M" --probe-time 5,13 --probe-width 1.5`,
		Flags: append(pulseFlags("three over the run"), pathFlag(),
			&cli.IntFlag{Name: "points", Usage: "take about `N` points", DefaultText: "120 for a mean field, else those of the mesh"},
			&cli.Float64Flag{Name: "omega-min", Usage: "begin at the energy `W`", DefaultText: "below all weight"},
			&cli.Float64Flag{Name: "omega-max", Usage: "end at the energy `W`", DefaultText: "above all weight"},
			&cli.BoolFlag{Name: "canonical", Usage: "take the canonical momentum, which a field does not shift"},
			&cli.StringFlag{Name: "show", Usage: "draw the `COLUMN` of arpes.csv, such as A, photoemission_2 or photoemission_spin_z", DefaultText: "photoemission"},
			&cli.BoolFlag{Name: "log", Usage: "give the picture logarithmic colours"},
			&cli.BoolFlag{Name: "change", Usage: "subtract the first pulse's picture from the others"},
			folderFlag(), threadsFlag(), jsonFlag(),
		),
		Action: writeARPES,
	}
}

func writeARPES(c *cli.Context) error {
	dir, errArgument := argument(c)
	n := numbers{Context: c}
	options, _, err := jobOptions(c)
	o := arpes.Options{Pulses: n.pulses(), Path: c.String("path"), Points: c.Int("points"), Canonical: c.Bool("canonical"), Threads: options.Threads}
	o.Min, o.Max = n.ordered("omega-min", "omega-max")
	o.Notice = func(message string) { say(c.App.ErrWriter, "%s", message) }
	n.between("points", 1, 10_000)
	if err := cmp.Or(errArgument, n.err, err); err != nil || vetting(c) {
		return err
	}
	g, err := job.OpenGreen(dir, options)
	if err != nil {
		return err
	}
	r, err := arpes.Write(c.Context, g, cmp.Or(c.String("output"), dir), o, arpes.View{Column: c.String("show"), Log: c.Bool("log"), Change: c.Bool("change")})
	if err != nil {
		return explainInterrupt(err)
	}
	return conclusion(c, r.Warnings, r.String(), r)
}

func occupationsCommand() *cli.Command {
	return &cli.Command{
		Name: "occupations", ArgsUsage: "DIR", Usage: "follow the electrons of a crystal through its bands and its zone",
		Description: "Example: keldysh occupations graphene-pulse",
		Flags:       []cli.Flag{pathFlag(), folderFlag(), threadsFlag(), jsonFlag()},
		Action:      writeOccupations,
	}
}

func writeOccupations(c *cli.Context) error {
	dir, errArgument := argument(c)
	options, _, err := jobOptions(c)
	if err := cmp.Or(errArgument, err); err != nil || vetting(c) {
		return err
	}
	g, err := job.OpenDensities(dir, options)
	if err != nil {
		return err
	}
	var r *occupations.Report
	if g.Decays && g.Model.Bethe() {
		g, err = job.OpenWholeGreen(c.Context, dir, options)
	}
	out := cmp.Or(c.String("output"), dir)
	switch {
	case err != nil:
	case g.Model.Bethe():
		r, err = occupations.WriteBethe(c.Context, g, out, options.Threads)
	default:
		r, err = occupations.Write(c.Context, g, out, c.String("path"))
	}
	if err != nil {
		return explainInterrupt(err)
	}
	return conclusion(c, r.Warnings, r.String(), r)
}

func harmonicsCommand() *cli.Command {
	return &cli.Command{
		Name: "harmonics", ArgsUsage: "DIR", Usage: "write the spectrum of the emitted light, by harmonic order and polarisation",
		Description: "Example: keldysh harmonics high-harmonics --orders 21",
		Flags: []cli.Flag{
			&cli.Float64Flag{Name: "fundamental", Usage: "count the orders of the frequency `W`", DefaultText: "that of the strongest drive"},
			&cli.IntFlag{Name: "orders", Usage: "end at the order `N`", DefaultText: "past the cutoff"},
			&cli.StringFlag{Name: "source", Usage: "transform the `QUANTITY` current or dipole", DefaultText: "the current, if the model has one"},
			&cli.Float64Flag{Name: "from", Usage: "begin at the time `T`", DefaultText: "with the drives"},
			&cli.Float64Flag{Name: "to", Usage: "end at `T`", DefaultText: "with the drives"},
			windowFlag(), folderFlag(), jsonFlag(),
		},
		Action: writeHarmonics,
	}
}

func writeHarmonics(c *cli.Context) error {
	dir, err := argument(c)
	n := numbers{Context: c}
	o := fourier.HarmonicOptions{
		Window: n.choice("window", fourier.Windows), Source: n.choice("source", []string{"current", "dipole"}), Fundamental: n.positive("fundamental"), Orders: c.Int("orders"),
	}
	o.From, o.To = n.ordered("from", "to")
	n.between("orders", 1, 1e4)
	if err := cmp.Or(err, n.err); err != nil || vetting(c) {
		return err
	}
	t, err := openTable(c)
	if err != nil {
		return err
	}
	h, err := fourier.WriteHarmonics(t, cmp.Or(c.String("output"), dir), o)
	if err != nil {
		return err
	}
	return conclusion(c, h.Warnings, h.String(), h)
}
