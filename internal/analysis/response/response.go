// Package response finds a linear response from runs under a weak pulse λ δ(t) B:
//
//	χ(t) = δ<B(t)> / λ = -i <[B(t), B]>,   χ_i(t) = δn_i(t) / λ
//	absorption(ω) = -ω Im χ(ω),            ∫ absorption dω = (π/2) <[B, [H, B]]>   from 0 on
//
// For a field, B is the position, and the absorption is the real part of the conductivity.
package response

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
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
	// Run takes the method over the grid for another model. It is called Runs times.
	Run func(ctx context.Context, m *model.Model, observe func(*propagate.Slice)) error
}

// Runs is the number of kicks: ±λ and ±2λ.
const Runs = 4

// Options are a user's choices.
type Options struct {
	spectral.Settings
	Sites      []int // from 0
	Direction  string
	Kick       float64 // λ
	KeepDrives bool
}

// Response is that to one operator.
type Response struct {
	spectral.Plan
	// Of B and then of each density. Along a periodic axis the first is σ = -dχ/dt, from the current.
	Signals [][]float64
	Spectra [][]complex128

	Absorption []float64
	Linearity  *spectral.Check
	FSum       *spectral.Check // nil where it does not apply

	subject Subject
	kick    kick
}

const (
	tolerance = 1e-3  // of both checks, relative
	noise     = 1e-11 // of an observable
)

// trace is what a kick changes.
type trace struct {
	signals [][]float64 // odd in λ, and divided by it
	energy  float64     // just after the kick; even in λ
}

// Compute makes the runs. Opposite kicks cancel any drift of the state, and the even orders in λ.
func Compute(ctx context.Context, s Subject, o Options) (*Response, error) {
	if steps := s.Grid.Steps / s.Stride; steps < spectral.MinSteps {
		return nil, &model.Error{Key: "time.t_max", Reason: fmt.Sprintf("gives %d steps, but a spectrum needs %d", steps, spectral.MinSteps)}
	}
	k, notes, err := choose(s.Spec, s.Model, o)
	if err != nil {
		return nil, err
	}
	if s.DensitiesOnly && k.periodic {
		notes = append(notes, "this method gives only the densities of the electrons, so the conductivity is that of its orbitals")
	}
	r, size := &Response{subject: s, kick: k}, k.drive.Kick
	weak, err := r.pair(ctx, size)
	if err != nil {
		return nil, err
	}
	r.Signals = weak.signals
	if !(k.phase*size*floats.Norm(r.Signals[0], math.Inf(1)) > noise) {
		return nil, textfile.Errorf("", "a kick of %g by %v changes nothing above rounding; try a larger --kick, or other --sites or another --direction", size, k)
	}
	strong, err := r.pair(ctx, 2*size)
	if err != nil {
		return nil, err
	}
	if err := r.transform(o.Settings); err != nil {
		return nil, err
	}
	r.Warnings = append(notes, r.Warnings...)
	r.checkLinearity(strong)
	// <H> after the kick is E + λ² <[B, [H, B]]> / 2 and odd orders, with any terms of the interaction.
	strength := k.phase * size
	r.checkSum(s.Model.Hbar() * (strong.energy - weak.energy) / (1.5 * strength * strength))
	return r, nil
}

// pair runs the kicks ±size.
func (r *Response) pair(ctx context.Context, size float64) (trace, error) {
	n, steady := r.subject.Model.Sites(), r.kick.steady.Hamiltonian()
	t := trace{signals: make([][]float64, 1+n)}
	for c := range t.signals {
		t.signals[c] = make([]float64, r.subject.Grid.Steps+1)
	}
	for _, lambda := range []float64{size, -size} {
		spec, drive := r.subject.Spec, r.kick.drive
		drive.Kick = lambda
		spec.Drives = append([]model.Drive{drive}, r.kick.others...)
		m, err := model.New(spec)
		if err != nil {
			return t, errors.Join(textfile.Errorf("--kick", "%g cannot be used", size), err)
		}
		err = r.subject.Run(ctx, m, func(s *propagate.Slice) {
			t.signals[0][s.Step] += r.kick.measure(steady, s) / (2 * lambda * r.kick.phase)
			for i := range n {
				t.signals[1+i][s.Step] += real(s.Density.At(i, i)) / (2 * lambda * r.kick.phase)
			}
			if s.Step == 0 {
				t.energy += s.OneBodyEnergy / 2 // a kick keeps the number, and so μN
				if m.Generator(0) != nil {      // otherwise B commutes with the interaction
					t.energy += s.InteractionEnergy / 2
				}
			}
		})
		if err != nil {
			return t, err
		}
	}
	return t, nil
}

// rowsInTime are the times and the signals, at the steps of the run file.
func (r *Response) rowsInTime(times []float64) (rows [][]float64) {
	for step := 0; step < len(times); step += r.subject.Stride {
		row := []float64{times[step]}
		for _, signal := range r.Signals {
			row = append(row, signal[step])
		}
		rows = append(rows, row)
	}
	return rows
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

func (r *Response) transform(s spectral.Settings) (err error) {
	if s.Min == nil {
		s.Min = new(0.0)
	}
	dt := r.subject.Grid.Dt
	s.Hbar = r.subject.Model.Hbar()
	r.Plan, err = spectral.NewPlan([][]complex128{r.measured(0)}, dt, 0, s.Hbar*r.subject.Reach, s)
	if err != nil {
		return err
	}
	if err := r.Fits(2 * (len(r.Signals) + 1)); err != nil {
		return err
	}
	t := r.Transform(r.Sigma, r.Axis)
	for _, signal := range r.Signals {
		r.Spectra = append(r.Spectra, append([]complex128(nil), t.Of(series(signal, 1))...))
	}
	r.Absorption = r.absorption(r.Spectra[0], r.Axis)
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

func (r *Response) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// checkLinearity compares with the response to twice the kick, whose third order is four times as large.
func (r *Response) checkLinearity(strong trace) {
	var size, change float64
	for c, signal := range r.Signals {
		size, change = max(size, floats.Norm(signal, math.Inf(1))), max(change, floats.Distance(signal, strong.signals[c], math.Inf(1)))
	}
	r.Linearity = spectral.NewCheck(change/size, 0, tolerance)
	if !r.Linearity.Passed {
		r.warn("the response is not linear: twice the kick changes it by %.2g of its size; try a --kick below %g, or one above if that is lost in the method's tolerances",
			r.Linearity.Value, r.kick.drive.Kick)
	}
}

// checkSum takes all frequencies, whichever are written. It does not apply with leads, since the energy leaves out their contacts, nor without the true energy.
func (r *Response) checkSum(commutator float64) {
	if r.subject.Model.Leads() != nil || r.subject.Model.Bath().Gamma > 0 || r.subject.DensitiesOnly {
		return
	}
	expected, tail := math.Pi/2*commutator, 0.0
	if !r.kick.periodic {
		tail = math.Pi / 2 * spectral.MomentTail(r.measured(0), r.Interval(), 0, r.Band)
	}
	// Without a net weight, as between given occupations, the parts of either sign set the scale.
	// The absorption is even in ω, and the whole axis has both signs.
	all := r.absorption(r.Periodic().Of(series(r.Signals[0], 1)), r.Whole)
	scale := max(math.Abs(expected), r.Whole.Step*floats.Norm(all, 1)/2)
	r.FSum = spectral.NewCheck(r.Whole.Moment(all, 0, 0)/2, expected, tolerance*scale+tail)
	if r.FSum.Passed {
		return
	}
	cause := "dt may be too long for the spectrum, or the method does not keep this sum rule"
	if !r.Linearity.Passed {
		cause = "the sum rule is for a linear response"
	}
	r.warn("the absorption has the integral %.6g, but the f-sum rule demands %.6g: %s", r.FSum.Value, expected, cause)
}
