// Package method is the one place that maps a run file to a stepper.
package method

import (
	"maps"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/runfile"
	"github.com/keldysh-go/keldysh/internal/support"
	"github.com/keldysh-go/keldysh/internal/theory"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/vxc"
)

// Stepper is what the command line asks of every method.
type Stepper interface {
	propagate.Stepper
	propagate.Estimator
	propagate.Brancher
	propagate.Storable
}

// Settings are those that do not come from [method].
type Settings struct {
	Threads   int
	Converged bool // iterate each step until only the step's own error is left
	Sampling  propagate.Sampling
}

// Method is the tables [method] and [output], read.
type Method struct {
	Label  string // "kbe, second-born"
	Order  int    // of the audit's residuals in dt
	Output Output
	New    func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error)
}

var methods = map[string]func(*runfile.File) Method{
	"kbe":   readKadanoffBaym,
	"gkba":  readGKBA,
	"vxc":   readVxc,
	"exact": readExact,
}

func names[T any](registry map[string]T) []string { return slices.Sorted(maps.Keys(registry)) }

// Read reads the method's keys, and fills in their defaults.
func Read(f *runfile.File) (Method, error) {
	name := f.Method().Choice("name", nil, names(methods)...)
	if f.Err() != nil {
		return Method{}, f.Err()
	}
	m := methods[name](f)
	return m, f.Err()
}

func readKadanoffBaym(f *runfile.File) Method {
	t, o := f.Method(), kadanoffbaym.Options{}.WithDefaults()
	name, output := t.Choice("self_energy", nil, names(theory.Named)...), readOutput(f)
	sigma, features := theory.Named[name], support.Of(f.Model, f.Initial)
	if sigma == nil && output.Sampling.Any() && features&^support.Intersite == 0 { // the same equations, with two-time functions
		return underField("kbe, "+name, vxc.Exchange{}, output)
	}
	o.Order = t.Count("order", o.Order)
	memory := sigma != nil || features&support.Memory != 0 || output.Sampling.Any()
	if memory {
		o.CorrectorTolerance = t.Positive("corrector_tolerance", o.CorrectorTolerance)
		o.BasisTolerance = t.Positive("basis_tolerance", o.BasisTolerance)
	}
	return Method{Label: "kbe, " + name, Order: o.Order, Output: output, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		o := o
		if o.Threads, o.Sampling = s.Threads, s.Sampling; s.Converged {
			o.CorrectorTolerance = min(o.CorrectorTolerance, 1e-12)
		}
		if !memory {
			return kadanoffbaym.NewHartreeFock(m, initial, grid, o)
		}
		return kadanoffbaym.New(m, initial, grid, sigma, o)
	}}
}

// readExact has the order of the audit's own quadrature, since the state has no step error.
func readExact(*runfile.File) Method {
	return Method{Label: "exact", Order: propagate.LeadIn + 1, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		return exact.New(m, initial, grid, exact.Options{Threads: s.Threads})
	}}
}
