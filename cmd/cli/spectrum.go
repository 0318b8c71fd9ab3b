package cli

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/keldysh-go/keldysh/internal/analysis/probe"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/analysis/spectrum"
	"github.com/keldysh-go/keldysh/internal/app/job"
	"github.com/keldysh-go/keldysh/internal/app/sweep"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
)

func spectrumCommand() *cli.Command {
	return &cli.Command{
		Name: "spectrum", ArgsUsage: "DIR", Usage: "write the spectral function and the photoemission signal of a run",
		Description: "Example: keldysh spectrum hubbard-quench --probe-width 1",
		Flags: slices.Concat(frequencyFlags(), pulseFlags("all over the run"), []cli.Flag{
			&cli.Float64Flag{Name: "at", Usage: "look back from the time `T`", DefaultText: "the end of the run"},
			&cli.Float64Flag{Name: "from", Usage: "look forward from the time `T` instead", DefaultText: "0 for vxc"},
			folderFlag(), threadsFlag(), jsonFlag(),
		}),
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

// pulseFlags are those of the probes of spectrum and arpes.
func pulseFlags(usualTimes string) []cli.Flag {
	return []cli.Flag{
		&cli.Float64Flag{Name: "probe-width", Usage: "give the probe pulses the envelope exp(-t^2 / 2 `W`^2)", DefaultText: "at most t_max / 12"},
		&cli.Float64Flag{Name: "probe-duration", Usage: "instead, give their intensity the full width `D` at half its height"},
		&cli.StringSliceFlag{Name: "probe-time", Usage: "centre pulses at the `TIMES` 5,8 or 5:20:2.5 (first:last:step); may be repeated", DefaultText: usualTimes},
	}
}

func (n *numbers) pulses() probe.Pulses {
	if n.IsSet("probe-width") && n.IsSet("probe-duration") {
		n.err = textfile.Errorf("--probe-duration", "give either that or --probe-width, not both")
	}
	return probe.Pulses{Width: cmp.Or(n.positive("probe-width"), n.positive("probe-duration")/(2*math.Sqrt(math.Ln2))), Times: n.list("probe-time")}
}

// list reads numbers and ranges, from each time that a flag is given.
func (n *numbers) list(flag string) (values []float64) {
	for _, text := range n.StringSlice(flag) {
		more, err := sweep.ParseNumbers("--"+flag, text)
		values, n.err = append(values, more...), cmp.Or(n.err, err)
	}
	return values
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
	pulses := n.pulses()
	options, _, err := jobOptions(c)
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
	return conclusion(c, r.Warnings, r.String(), r)
}

// explainInterrupt is for a command that cannot be resumed.
func explainInterrupt(err error) error {
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted; nothing was written")
	}
	return err
}
