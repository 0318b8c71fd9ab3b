// Package response finds a linear response from runs under a weak pulse λ δ(t) B:
//
//	χ(t) = δ<B(t)> / λ = -i <[B(t), B]>,   χ_i(t) = δn_i(t) / λ
//	absorption(ω) = -ω Im χ(ω),            ∫ absorption dω = (π/2) <[B, [H, B]]>   from 0 on
//
// For a field, B is the position, and the absorption is the real part of the conductivity.
package response

import (
	"context"
	"fmt"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Subject is a run file.
type Subject struct {
	Method string
	Units  units.Names
	Spec   model.Spec
	Model  *model.Model
	Grid   contour.Grid // of the runs
	Stride int          // steps of that to one of the run file
	Reach  float64      // about the largest energy of a transition
	// DensitiesOnly says that the energies and currents are not those of the interacting electrons.
	DensitiesOnly bool
	Initial       model.Initial

	Run Runner
	// Fork runs a trunk, and calls at for each of some ascending steps. If it says that it branches, the runner goes on from the state of the trunk
	// shortly before that step. It then needs a model that differs from the trunk only in the times and the sizes of later kicks.
	Fork     func(ctx context.Context, trunk *model.Model, steps []int, observe func(*propagate.Slice), at func(step int, run Runner, branches bool) error) error
	Progress func(done, planned int)
}

// Runner takes the method over the grid for another model, up to a step.
type Runner func(ctx context.Context, m *model.Model, last int, observe func(*propagate.Slice)) error

// Options are a user's choices.
type Options struct {
	spectral.Settings
	Sites      []int // from 0
	Direction  string
	Kick       float64 // λ
	KeepDrives bool
	ProbeTimes []float64 // which keep the drives too
}

// Response is that to one operator at one time.
type Response struct {
	ProbeTime float64
	// Of B and then of each density, from the probe on. Along a periodic axis the first is σ = -dχ/dt, from the current.
	Signals [][]float64

	Absorption []float64
	Linearity  *spectral.Check // nil unless this is the first
	FSum       *spectral.Check // nil where it does not apply

	kick       kick
	across     [][]float64 // as the first signal, along the other axes
	commutator float64
}

// Result has the responses of an experiment, and is itself the first.
type Result struct {
	*Response
	spectral.Plan
	Spectra  [][]complex128 // of its Signals
	Probes   [][]*Response  // at each probe time, to each direction
	Unpumped *Response      // to the first direction; nil without probe times and a pump

	subject   Subject
	probed    bool // at times that the user has chosen
	transform *spectral.Transform
}

const (
	tolerance = 1e-3  // of both checks, relative
	noise     = 1e-11 // of an observable
)

// Compute makes the runs.
func Compute(ctx context.Context, s Subject, o Options) (*Result, error) {
	if steps := s.Grid.Steps / s.Stride; steps < spectral.MinSteps {
		return nil, &model.Error{Key: "time.t_max", Reason: fmt.Sprintf("gives %d steps, but a spectrum needs %d", steps, spectral.MinSteps)}
	}
	kicks, notes, err := choose(s.Spec, s.Model, o)
	if err != nil {
		return nil, err
	}
	if s.DensitiesOnly && kicks[0].periodic {
		notes = append(notes, "this method gives only the densities of the electrons, so the conductivity is that of its orbitals")
	}
	e := &experiment{Subject: s, kicks: kicks}
	moved, err := e.place(o.ProbeTimes)
	if err != nil {
		return nil, err
	}
	r := &Result{subject: s, probed: o.ProbeTimes != nil}
	r.Probes, r.Unpumped, err = e.measureAll(ctx, r.probed && len(kicks[0].others) > 0)
	if err != nil {
		return nil, err
	}
	r.Response = r.Probes[0][0]
	if err := r.transformAll(o.Settings); err != nil {
		return nil, err
	}
	r.Warnings = slices.Concat(notes, moved, r.Warnings)
	if e.crowded != "" {
		r.warn("%s", e.crowded)
	}
	if !r.Linearity.Passed {
		r.warn("the response is not linear: twice the kick changes it by %.2g of its size; try a --kick below %g, or one above if that is lost in the method's tolerances",
			r.Linearity.Value, r.kick.drive.Kick)
	}
	r.checkSums()
	if e.field != nil && r.kick.periodic {
		r.checkMesh(e.field, s.Model.Hbar()*e.mu)
	}
	return r, nil
}

// all lists the responses, with that without the pump.
func (r *Result) all() []*Response {
	list := slices.Concat(r.Probes...)
	if r.Unpumped != nil {
		list = append(list, r.Unpumped)
	}
	return list
}

// series is a signal times a factor.
func series(signal []float64, factor complex128) []complex128 {
	g := make([]complex128, len(signal))
	for n, v := range signal {
		g[n] = factor * complex(v, 0)
	}
	return g
}

// measured is the function whose spectral density is -Im χ / π, or Re σ / π.
func (r *Response) measured(c int) []complex128 {
	if c == 0 && r.kick.periodic {
		return series(r.Signals[0], 1)
	}
	return series(r.Signals[c], 1i)
}

// transformAll gives all responses one axis.
func (r *Result) transformAll(s spectral.Settings) (err error) {
	if s.Min == nil {
		s.Min = new(0.0)
	}
	var measured [][]complex128
	for _, p := range r.all() {
		measured = append(measured, p.measured(0))
	}
	s.Hbar = r.subject.Model.Hbar()
	r.Plan, err = spectral.NewPlan(measured, r.subject.Grid.Dt, 0, s.Hbar*r.subject.Reach, s)
	if err != nil {
		return err
	}
	if err := r.Fits(2 * (len(r.Signals) + 8*len(measured))); err != nil {
		return err
	}
	r.transform = r.Transform(r.Sigma, r.Axis)
	for _, signal := range r.Signals {
		r.Spectra = append(r.Spectra, slices.Clone(r.transform.Of(series(signal, 1))))
	}
	for _, p := range r.all() {
		p.Absorption = p.absorption(r.transform.Of(series(p.Signals[0], 1)), r.Axis)
	}
	return nil
}

// absorption is the absorbed power of χ or σ on an axis.
func (r *Response) absorption(spectrum []complex128, axis spectral.Axis) []float64 {
	values := make([]float64, len(spectrum))
	for m, v := range spectrum {
		if r.kick.periodic {
			values[m] = real(v)
		} else {
			values[m] = -axis.Omega(m) * imag(v)
		}
	}
	return values
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}
