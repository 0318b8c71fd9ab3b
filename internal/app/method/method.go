// Package method is the one place that maps a run file to a stepper.
package method

import (
	"context"
	"maps"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/kadanoffbaym/steady"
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

// Settings are the choices that do not come from [method].
type Settings struct {
	Threads   int
	Converged bool // iterate each step until only the step's own error is left, and keep the whole history dense
	Follows   bool // the GKBA is to give G by its Follow
	Sampling  propagate.Sampling
	Ranks     propagate.Ranks // that share the k points, or nil
}

// Method is the tables [method] and [output], read.
type Method struct {
	descriptor.Descriptor
	Order      int // of the audit's residuals in dt
	Output     Output
	Shares     bool // it can share k points among ranks
	takesTerms bool // it has read the tables [[term]]

	New func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error)
	// Steady solves the file's own model. It is nil if the method has no steady state.
	Steady func(ctx context.Context, o steady.Options) (*steady.State, error)
}

var methods = map[string]func(*runfile.File) Method{
	"kbe":   readKadanoffBaym,
	"dmft":  readDMFT,
	"gkba":  readGKBA,
	"vxc":   readVxc,
	"exact": readExact,

	"kohn-sham": readKohnSham,
}

func names[T any](registry map[string]T) []string { return slices.Sorted(maps.Keys(registry)) }

// Read reads the method's keys, and fills in their defaults.
func Read(f *runfile.File) (Method, error) {
	name := f.Method().Choice("name", nil, names(methods)...)
	if f.Err() != nil {
		return Method{}, f.Err()
	}
	m := methods[name](f)
	if !m.takesTerms {
		refuseTerms(f, m)
	}
	return m, f.Err()
}

// readExact has the order of the audit's own quadrature, since the state has no step error.
func readExact(*runfile.File) Method {
	return Method{Descriptor: descriptor.Exact, Order: propagate.LeadIn + 1, New: func(m *model.Model, initial model.Initial, grid contour.Grid, s Settings) (Stepper, error) {
		return exact.New(m, initial, grid, exact.Options{Threads: s.Threads})
	}}
}
