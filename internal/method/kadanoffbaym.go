package method

import (
	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/channel"
	"github.com/keldysh-go/keldysh/internal/descriptor"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/dmft"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/vxc"
)

// selfEnergies are those that a run file can name. The solvers of dmft are among them, so that other methods can say where they belong.
func selfEnergies() map[string]selfenergy.SelfEnergy {
	all := map[string]selfenergy.SelfEnergy{descriptor.KadanoffBaym(nil).Name: nil, descriptor.IPT.Name: dmft.IPT(), descriptor.NCA.Name: dmft.NCA()}
	for _, c := range channel.All {
		all[c.Name] = c
	}
	return all
}

func readSelfEnergy(f *runfile.File) selfenergy.SelfEnergy {
	return selfEnergies()[f.Method().Choice("self_energy", nil, names(selfEnergies())...)]
}

func readKadanoffBaym(f *runfile.File) Method {
	m := kadanoffBaym(f, withTerms(f, readSelfEnergy(f)), readOutput(f))
	m.takesTerms = true
	return m
}

func kadanoffBaym(f *runfile.File, sigma selfenergy.SelfEnergy, output Output) Method {
	features, d := descriptor.FeaturesOf(f.Model, f.Initial), descriptor.KadanoffBaym(nil)
	switch {
	case sigma != nil || features&descriptor.Memory != 0 || output.Sampling.Any() && features&^descriptor.ExchangeField.Takes != 0:
		return twoTime(f, output, func(*model.Model) (selfenergy.SelfEnergy, error) { return sigma, nil })
	case output.Sampling.Any(): // the same equations, with two-time functions
		return underField(d, vxc.Exchange{}, output)
	}
	o := kadanoffbaym.Options{Order: f.Method().Count("order", kadanoffbaym.Options{}.WithDefaults().Order)}
	return Method{Descriptor: d, Order: o.Order, Output: output, New: func(m *model.Model, initial model.Initial, grid contour.Grid, _ Settings) (Stepper, error) {
		return kadanoffbaym.NewHartreeFock(m, initial, grid, o)
	}}
}

func readDMFT(f *runfile.File) Method {
	solver, cells := withTerms(f, readSelfEnergy(f)), f.Cells()
	m := twoTime(f, readOutput(f), func(m *model.Model) (selfenergy.SelfEnergy, error) { return theory.Project(m, solver, cells) })
	m.takesTerms = true
	return m
}

// twoTime leaves the refusal of a self-energy to New.
func twoTime(f *runfile.File, output Output, choose func(*model.Model) (selfenergy.SelfEnergy, error)) Method {
	sigma, _ := choose(f.Model)
	approximation, _ := theory.Resolve(sigma)
	t, o := f.Method(), kadanoffbaym.Options{}.WithDefaults()
	o.Order = t.Count("order", o.Order)
	o.CorrectorTolerance = t.Positive("corrector_tolerance", o.CorrectorTolerance)
	o.BasisTolerance = t.Positive("basis_tolerance", o.BasisTolerance)
	if tolerance, automatic := t.NumberOr("compression", "auto"); automatic {
		o.Compression = kadanoffbaym.Automatic
	} else if o.Compression = tolerance; tolerance < 0 {
		t.Fail("compression", "must not be negative, but is %g", tolerance)
	}
	if t.Has("memory_time") {
		o.MemoryTime = t.Positive("memory_time", nil)
	}
	return Method{Descriptor: approximation.Descriptor(), Order: o.Order, Output: output, Shares: f.Model.Momenta() > 1, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		o := o
		o.Threads, o.Sampling, o.Ranks = s.Threads, s.Sampling, s.Ranks
		if s.Converged {
			o.CorrectorTolerance, o.Compression, o.MemoryTime = min(o.CorrectorTolerance, 1e-12), 0, 0
		}
		sigma, err := choose(m)
		if err != nil {
			return nil, err
		}
		return kadanoffbaym.New(m, initial, grid, sigma, o)
	}}
}
