// Package method is the one place that maps a run file to a stepper.
package method

import (
	"maps"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Stepper is what the command line asks of every method.
type Stepper interface {
	propagate.Stepper
	propagate.Estimator
	propagate.Brancher
	propagate.Storable
}

// Settings are those that do not come from the run file.
type Settings struct {
	Threads   int
	Converged bool // iterate each step until only the step's own error is left
}

// Method is the table [method], read.
type Method struct {
	Label string // "kbe, second-born"
	Order int    // of the audit's residuals in dt
	New   func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error)
}

var methods = map[string]func(*runfile.Table) Method{
	"kbe":   readKadanoffBaym,
	"exact": readExact,
}

var selfEnergies = map[string]kadanoffbaym.SelfEnergy{
	"hartree-fock": nil,
	"second-born":  selfenergy.SecondBorn{},
}

// Read reads the method's keys, and fills in their defaults.
func Read(f *runfile.File) (Method, error) {
	name := f.Method().Choice("name", nil, slices.Sorted(maps.Keys(methods))...)
	if f.Err() != nil {
		return Method{}, f.Err()
	}
	m := methods[name](f.Method())
	return m, f.Err()
}

// Variants returns one list of --set assignments for each method and self-energy, by label.
func Variants() map[string][]string {
	variants := map[string][]string{}
	for name := range methods {
		variants[name] = []string{"method.name=" + name}
	}
	delete(variants, "kbe")
	for name := range selfEnergies {
		variants["kbe-"+name] = []string{"method.name=kbe", "method.self_energy=" + name}
	}
	return variants
}

func readKadanoffBaym(t *runfile.Table) Method {
	name, o := t.Choice("self_energy", nil, slices.Sorted(maps.Keys(selfEnergies))...), kadanoffbaym.Options{}.WithDefaults()
	sigma := selfEnergies[name]
	o.Order = t.Count("order", o.Order)
	if sigma != nil {
		o.CorrectorTolerance = t.Positive("corrector_tolerance", o.CorrectorTolerance)
		o.BasisTolerance = t.Positive("basis_tolerance", o.BasisTolerance)
	}
	return Method{Label: "kbe, " + name, Order: o.Order, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		o := o
		if o.Threads = s.Threads; s.Converged {
			o.CorrectorTolerance = min(o.CorrectorTolerance, 1e-12)
		}
		if sigma == nil {
			return kadanoffbaym.NewHartreeFock(m, initial, grid, o)
		}
		return kadanoffbaym.New(m, initial, grid, sigma, o)
	}}
}

// readExact has the order of the audit's own quadrature, since the state has no step error.
func readExact(*runfile.Table) Method {
	return Method{Label: "exact", Order: propagate.LeadIn + 1, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		return exact.New(m, initial, grid, exact.Options{Threads: s.Threads})
	}}
}
