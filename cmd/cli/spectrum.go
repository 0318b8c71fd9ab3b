package cli

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func spectrumCommand() *cli.Command {
	return &cli.Command{
		Name: "spectrum", ArgsUsage: "DIR", Usage: "write the spectral function and the photoemission signal of a run",
		Description: "Example: keldysh spectrum hubbard-quench --probe-width 1",
		Flags: append(frequencyFlags(),
			&cli.Float64Flag{Name: "at", Usage: "look back from the time `T`", DefaultText: "the end of the run"},
			&cli.Float64Flag{Name: "from", Usage: "look forward from the time `T` instead", DefaultText: "0 for vxc"},
			&cli.Float64Flag{Name: "probe-width", Usage: "give the probe pulses the envelope exp(-t^2 / 2 `W`^2)", DefaultText: "at most t_max / 12"},
			&cli.Float64SliceFlag{Name: "probe-time", Usage: "centre a pulse at the time `T`; may be repeated", DefaultText: "all over the run"},
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to the folder `DIR`", DefaultText: "that of the run"},
			threadsFlag(), jsonFlag(),
		),
		Action: writeSpectrum,
	}
}

// frequencyFlags are the flags of spectrum and response.
func frequencyFlags() []cli.Flag {
	return []cli.Flag{
		&cli.Float64Flag{Name: "broadening", Usage: "make each pole a Gaussian of standard deviation `SIGMA`", DefaultText: "4 / t_max"},
		&cli.Float64Flag{Name: "omega-min", Usage: "begin at the frequency `W`", DefaultText: "below all weight"},
		&cli.Float64Flag{Name: "omega-max", Usage: "end at the frequency `W`", DefaultText: "above all weight"},
		&cli.IntFlag{Name: "omega-points", Usage: "write `N` frequencies", DefaultText: "enough for every peak"},
	}
}

// maxNumber bounds the times and frequencies of flags.
const maxNumber = 1e12

// numbers reads optional flags, and keeps the first error.
type numbers struct {
	*cli.Context
	err error
}

// between returns nil for a flag that is not given.
func (n *numbers) between(flag string, low, high float64) *float64 {
	if !n.IsSet(flag) {
		return nil
	}
	value := n.Float64(flag)
	if !(value >= low && value <= high) && n.err == nil {
		n.err = textfile.Errorf("--"+flag, "%g is not between %g and %g", value, low, high)
	}
	return &value
}

// positive returns 0 for a flag that is not given.
func (n *numbers) positive(flag string) float64 {
	return *cmp.Or(n.between(flag, 1/maxNumber, maxNumber), new(0.0))
}

func (n *numbers) frequencies() spectral.Settings {
	n.between("omega-points", 2, spectral.MaxPoints)
	return spectral.Settings{
		Broadening: n.between("broadening", 0, math.Sqrt(maxNumber)), Points: n.Int("omega-points"),
		Min: n.between("omega-min", -maxNumber, maxNumber), Max: n.between("omega-max", -maxNumber, maxNumber),
	}
}

func writeSpectrum(c *cli.Context) error {
	dir, err := argument(c)
	if err != nil {
		return err
	}
	n := numbers{Context: c}
	o := spectrum.Options{Settings: n.frequencies(), At: n.between("at", 0, maxNumber), From: n.between("from", 0, maxNumber)}
	pulses := spectrum.ProbeOptions{Width: n.positive("probe-width")}
	if c.IsSet("probe-time") {
		pulses.Times = c.Float64Slice("probe-time")
	}
	options, bar, err := jobOptions(c)
	err = cmp.Or(n.err, err)
	if err != nil {
		return err
	}
	g, err := job.OpenGreen(dir, options)
	if err != nil {
		return err
	}
	r, err := spectrum.Write(c.Context, g, cmp.Or(c.String("output"), dir), o, pulses)
	if err != nil {
		return explainInterrupt(err)
	}
	for _, warning := range r.Warnings {
		bar.warn(warning)
	}
	return show(c, r.String(), r)
}

// explainInterrupt is for a command that cannot be resumed.
func explainInterrupt(err error) error {
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted; nothing was written")
	}
	return err
}
