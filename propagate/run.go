package propagate

import (
	"context"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
)

// Run drives a stepper over a grid. The model and the grid are those that the stepper was
// made for.
type Run struct {
	Model     *model.Model
	Grid      contour.Grid
	Stepper   Stepper
	Observers []Observer
	SkipKick  bool // saves the stepper the work behind Slice.KickResponse

	started     bool
	equilibrium Equilibrium
	window      []*Slice // the newest slices, oldest first
	reported    int      // slices that the observers have seen
	totals      totals   // up to the last of those

	seams       *seams.Map
	description Description
	last        quadrature            // over the step before the slice that is being reported
	slopes      [LeadIn + 1][]float64 // the weights of a derivative at each slice of a whole window
	refined     integrals
}

// totals are what has come into the system.
type totals struct {
	work, electrons, energy float64
	forgotten               [2]float64 // see Slice
}

// Start finds the initial state, unless that is done, and returns it.
func (r *Run) Start(ctx context.Context) (Equilibrium, error) {
	if err := r.Grid.Validate(); err != nil || r.started {
		return r.equilibrium, err
	}
	var warnings []string
	e, err := r.Stepper.Start(journal.Collect(ctx, &warnings))
	e.Warnings = append(e.Warnings, warnings...)
	r.equilibrium, r.started = e, err == nil
	return e, err
}

// Execute starts the run if need be, and steps to the end of the grid. It stops between two
// slices when ctx is cancelled or an observer returns an error, and a second call continues.
func (r *Run) Execute(ctx context.Context) error {
	if _, err := r.Start(ctx); err != nil {
		return err
	}
	r.findSeams()
	for r.reported <= r.Grid.Steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		for r.computed() <= r.seams.Ahead(r.reported) {
			if err := ctx.Err(); err != nil && r.reported == 0 { // nothing could be stored within a later lead-in
				return err
			}
			if err := r.step(); err != nil {
				return r.salvage(err)
			}
		}
		if err := r.report(); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) findSeams() {
	if r.seams != nil {
		return
	}
	r.seams, r.description = seams.None(r.Grid), Describe(r.Stepper)
	if r.description.Piecewise {
		r.seams = seams.Find(r.Model, r.Grid)
	}
}

// stencil returns the slices of the window that the rules at a step read.
func (r *Run) stencil(step int) []*Slice {
	from, to := r.seams.Stencil(step)
	oldest := r.window[0].Step
	return r.window[max(0, from-oldest):min(len(r.window), to+1-oldest)]
}

// spare takes the slices that no report needs any more off the window, and returns one of them, or nil.
func (r *Run) spare() (s *Slice) {
	if r.seams == nil { // the window is being restored
		return nil
	}
	needed, _ := r.seams.Stencil(r.reported)
	if r.seams.At(r.reported) != nil {
		needed, _ = r.seams.Stencil(r.reported - 1)
	}
	for len(r.window) > LeadIn && r.window[0].Step < needed {
		s = r.window[0]
		r.window = slices.Delete(r.window, 0, 1)
	}
	return s
}

// Equilibrium is the initial state, once the run has started or is restored.
func (r *Run) Equilibrium() Equilibrium { return r.equilibrium }

// Reported is the number of slices that the observers have seen.
func (r *Run) Reported() int { return r.reported }

// computed is the number of slices that the stepper has made.
func (r *Run) computed() int {
	if len(r.window) == 0 {
		return 0
	}
	return r.window[len(r.window)-1].Step + 1
}

// salvage reports the sound slices of a lead-in that failed, at the order that they allow.
func (r *Run) salvage(failure error) error {
	for r.reported < min(r.computed(), r.Grid.Steps+1) {
		if r.report() != nil {
			break
		}
	}
	return failure
}

// open appends a slice for the given step to the window, reusing the oldest.
func (r *Run) open(step int) *Slice {
	s := r.spare()
	if n := r.Model.Sites(); s == nil {
		d := Describe(r.Stepper)
		s = &Slice{
			Hamiltonian: r.Model.Hamiltonian(), State: r.Model.NewStateWith(d.Freedom()), KickResponse: make([]float64, n), run: r,
			Extra: make([]float64, len(d.Columns)), Inflow: make([]float64, len(r.Model.Leads())),
		}
		s.Momentum = make([]complex128, r.Model.Momenta()*basis.Finite(n, basis.KindFor(d.Freedom())).Size())
		if d.Open {
			s.Sources = make([]float64, n)
		}
		if !r.SkipKick {
			s.Kick = make([]float64, n)
		}
	}
	r.window = append(r.window, s)
	s.Step, s.Time, s.Samples = step, r.Grid.Time(step), nil
	s.Hamiltonian.SetTime(s.Time)
	// Multiples of irrational numbers: uneven over the atoms, and new at every step.
	for i := range s.Kick {
		_, fraction := math.Modf(float64(r.Model.Atom(i)+1) * (math.Phi + float64(step)*math.Sqrt2))
		s.Kick[i] = KickSize * fraction
	}
	return s
}

func (r *Run) step() error {
	s := r.open(r.computed())
	err := r.Stepper.Step(s)
	if v := linalg.MaxAbs(s.Density.Data) + s.InteractionEnergy; err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
		err = &DivergenceError{Time: s.Time, Cause: "the state is not finite", Dt: r.Grid.Dt / 2}
	}
	if err != nil {
		r.window = r.window[:len(r.window)-1]
	}
	return err
}

func (r *Run) report() error {
	s := r.window[r.reported-r.window[0].Step]
	s.OneBodyEnergy = s.Hamiltonian.OneBodyEnergy(&s.State)
	if s.Step == 0 {
		r.totals = totals{work: r.quenchWork(s)}
	} else if err := r.integrate(s); err != nil {
		return err
	}
	s.Work, s.ElectronsIn, s.EnergyIn = r.totals.work, r.totals.electrons, r.totals.energy
	r.forget(s)
	r.reported++
	for _, o := range r.Observers {
		if err := o.Observe(s); err != nil {
			return err
		}
	}
	s.Samples = nil
	return nil
}
