package method

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/physics/channel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/dmft"
	"github.com/keldysh-go/keldysh/kadanoffbaym/gkba"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/kadanoffbaym/steady"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/vxc"
)

// choice is a self-energy, with its descriptors as one of kbe and as a solver of dmft.
type choice struct {
	sigma        selfenergy.SelfEnergy
	whole, local descriptor.Descriptor
}

// selfEnergies are the approximations that a run file can name. The solvers of dmft are among them, so that kbe can say where they belong.
func selfEnergies() map[string]choice {
	choices := []choice{{nil, descriptor.KadanoffBaym(nil), descriptor.DMFT(nil)}, {dmft.IPT(), descriptor.IPT, descriptor.IPT}, {dmft.NCA(), descriptor.NCA, descriptor.NCA}}
	for _, c := range channel.All {
		choices = append(choices, choice{c, descriptor.KadanoffBaym(c), descriptor.DMFT(c)})
	}
	byName := map[string]choice{}
	for _, c := range choices {
		byName[c.whole.Name] = c
	}
	return byName
}

func readSelfEnergy(f *runfile.File) choice {
	return selfEnergies()[f.Method().Choice("self_energy", nil, names(selfEnergies())...)]
}

func readKadanoffBaym(f *runfile.File) Method {
	c := readSelfEnergy(f).withTerms(f)
	m := kadanoffBaym(f, c, readOutput(f))
	m.takesTerms, m.Steady = true, steadyState(f, c.sigma, steady.Options{})
	return m
}

// steadyState takes the cells from the given options.
func steadyState(f *runfile.File, sigma selfenergy.SelfEnergy, cells steady.Options) func(context.Context, steady.Options) (*steady.State, error) {
	return func(ctx context.Context, o steady.Options) (*steady.State, error) {
		o.Local, o.Cells = cells.Local, cells.Cells
		return steady.Solve(ctx, f.Model, f.Initial, sigma, o)
	}
}

func kadanoffBaym(f *runfile.File, c choice, output Output) Method {
	features, d := descriptor.FeaturesOf(f.Model, f.Initial), c.whole
	switch {
	case c.sigma == nil && features&descriptor.Environment == descriptor.Bath && !output.Sampling.Any() && !f.Method().Has("memory_time"):
		return Method{Descriptor: d, Order: cuspOrder, Output: output, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
			return gkba.New(m, initial, grid, nil, gkba.Options{Threads: s.Threads}) // without correlation it is exact, and needs no history
		}}
	case c.sigma != nil || features&descriptor.Environment != 0 || output.Sampling.Any() && features&^descriptor.ExchangeField.Takes != 0:
		return twoTime(f, d, output, func(m *model.Model, initial model.Initial, grid contour.Grid, o kadanoffbaym.Options) (Stepper, error) {
			return kadanoffbaym.New(m, initial, grid, c.sigma, o)
		})
	case output.Sampling.Any(): // the same equations, with two-time functions
		return underField(d, vxc.Exchange{}, output)
	}
	o := kadanoffbaym.Options{Order: f.Method().Count("order", kadanoffbaym.Options{}.WithDefaults().Order)}
	return Method{Descriptor: d, Order: o.Order, Output: output, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		return kadanoffbaym.NewHartreeFock(m, initial, grid, kadanoffbaym.Options{Order: o.Order, Threads: s.Threads})
	}}
}

func readDMFT(f *runfile.File) Method {
	c, cells := readSelfEnergy(f).withTerms(f), f.Cells()
	m := twoTime(f, c.local, readOutput(f), func(m *model.Model, initial model.Initial, grid contour.Grid, o kadanoffbaym.Options) (Stepper, error) {
		return dmft.New(m, initial, grid, c.sigma, dmft.Options{Options: o, Cells: cells})
	})
	m.takesTerms, m.Steady = true, steadyState(f, c.sigma, steady.Options{Local: true, Cells: cells})
	return m
}

func twoTime(f *runfile.File, d descriptor.Descriptor, output Output, build func(*model.Model, model.Initial, contour.Grid, kadanoffbaym.Options) (Stepper, error)) Method {
	t, o := f.Method(), kadanoffbaym.Options{}.WithDefaults()
	o.Order = t.Count("order", o.Order)
	o.CorrectorTolerance, o.BasisTolerance = readTolerance(t, "corrector_tolerance"), readTolerance(t, "basis_tolerance")
	if tolerance, automatic := t.NumberOr("compression", "auto"); automatic {
		o.Compression = kadanoffbaym.Automatic
	} else {
		o.Compression = tolerance
		if tolerance < 0 {
			t.Fail("compression", "must not be negative, but is %g", tolerance)
		}
	}
	o.MemoryTime = readMemoryTime(t)
	return Method{Descriptor: d, Order: orderUnder(f.Model, o.Order), Output: output, Shares: f.Model.Momenta() > 1, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		o := o
		o.Threads, o.Sampling, o.Ranks = s.Threads, s.Sampling, s.Ranks
		if s.Converged {
			o.CorrectorTolerance, o.Compression, o.MemoryTime = min(math.Abs(o.CorrectorTolerance), 1e-12), 0, 0
			if o.BasisTolerance == kadanoffbaym.Automatic { // which would differ from step to step
				o.BasisTolerance = 0
			}
		}
		return build(m, initial, grid, o)
	}}
}

func readTolerance(t *runfile.Table, key string) float64 {
	if _, automatic := t.NumberOr(key, "auto"); automatic {
		return kadanoffbaym.Automatic
	}
	return t.Positive(key, nil)
}

// readMemoryTime leaves a key that is not given out of the run file, so that the identity of stored runs stays as it is.
func readMemoryTime(t *runfile.Table) float64 {
	const key = "memory_time"
	switch {
	case !t.Has(key):
		return kadanoffbaym.Automatic
	case t.Infinite(key):
		return 0
	}
	return readTolerance(t, key)
}

// cuspOrder is what is left of the order under a wide band, which gives G a cusp at equal times.
const cuspOrder = 3

func orderUnder(m *model.Model, order int) int {
	if reservoir.HasWide(m) {
		return min(order, cuspOrder)
	}
	return order
}
