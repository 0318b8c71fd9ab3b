package method

import (
	"maps"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/support"
	"github.com/keldysh-go/keldysh/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/vxc"
)

func readKadanoffBaym(f *runfile.File) Method {
	return kadanoffBaym(f, f.Method().Choice("self_energy", nil, names(selfEnergies())...), readOutput(f))
}

func kadanoffBaym(f *runfile.File, name string, output Output) Method {
	features := support.Of(f.Model, f.Initial)
	switch label := "kbe, " + name; {
	case name != "hartree-fock" || features&support.Memory != 0 || output.Sampling.Any() && features&^support.Intersite != 0:
		return twoTime(f, label, output, func(*model.Model) (selfenergy.SelfEnergy, error) { return selfEnergies()[name], nil })
	case output.Sampling.Any(): // the same equations, with two-time functions
		return underField(label, vxc.Exchange{}, output)
	default:
		o := kadanoffbaym.Options{Order: f.Method().Count("order", kadanoffbaym.Options{}.WithDefaults().Order)}
		return Method{Label: label, Order: o.Order, Output: output, New: func(m *model.Model, initial model.Initial, grid contour.Grid, _ Settings) (Stepper, error) {
			return kadanoffbaym.NewHartreeFock(m, initial, grid, o)
		}}
	}
}

func readDMFT(f *runfile.File) Method {
	name, cells := f.Method().Choice("self_energy", nil, names(selfEnergies())...), f.Cells()
	return twoTime(f, "dmft, "+name, readOutput(f), func(m *model.Model) (selfenergy.SelfEnergy, error) {
		return theory.Project(m, selfEnergies()[name], cells)
	})
}

func selfEnergies() map[string]selfenergy.SelfEnergy {
	all := maps.Clone(theory.Named)
	maps.Copy(all, theory.Solvers)
	return all
}

func twoTime(f *runfile.File, label string, output Output, choose func(*model.Model) (selfenergy.SelfEnergy, error)) Method {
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
	return Method{Label: label, Order: o.Order, Output: output, Shares: f.Model.Momenta() > 1, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		o := o
		if o.Threads, o.Sampling = s.Threads, s.Sampling; s.Converged {
			o.CorrectorTolerance, o.Compression, o.MemoryTime = min(o.CorrectorTolerance, 1e-12), 0, 0
		}
		sigma, err := choose(m)
		if err != nil {
			return nil, err
		}
		if s.Ranks != nil {
			sigma = theory.Shared{SelfEnergy: sigma, Ranks: s.Ranks}
		}
		return kadanoffbaym.New(m, initial, grid, sigma, o)
	}}
}
