package propagate

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/basis"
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

	weights   [][]float64 // Stieltjes weights of one interval of the window
	means     []float64   // and those of a plain integral
	interval  int
	slopes    [LeadIn + 1][]float64 // the weights of a derivative at each slice of a whole window
	positions [LeadIn + 1]float64
	forces    [LeadIn + 1]float64
	refined   integrals
}

// totals are what has come into the system.
type totals struct{ work, electrons, energy float64 }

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
	for r.reported <= r.Grid.Steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if r.computed() <= max(r.reported, LeadIn) {
			if err := r.step(); err != nil {
				return r.salvage(err)
			}
		}
		if r.computed() > LeadIn {
			if err := r.report(); err != nil {
				return err
			}
		}
	}
	return nil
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
	var s *Slice
	if n := r.Model.Sites(); len(r.window) <= LeadIn {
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
		r.window = append(r.window, s)
	} else {
		s = r.window[0]
		copy(r.window, r.window[1:])
		r.window[LeadIn] = s
	}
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
	} else if err := r.integrate(s.Step - 1 - r.window[0].Step); err != nil {
		return err
	}
	s.Work, s.ElectronsIn, s.EnergyIn = r.totals.work, r.totals.electrons, r.totals.energy
	r.reported++
	for _, o := range r.Observers {
		if err := o.Observe(s); err != nil {
			return err
		}
	}
	s.Samples = nil
	return nil
}

// quenchWork is <H(0+) - H(0-)> in the initial state. A kick on the state changes the
// interaction energy too, which only the stepper can measure.
func (r *Run) quenchWork(s *Slice) float64 {
	if r.Model.Kick().N > 0 {
		return s.Energy() - r.equilibrium.Energy
	}
	before := r.Model.Hamiltonian()
	work := s.OneBodyEnergy - before.OneBodyEnergy(&s.State)
	for i, d := range s.DoubleOccupancy {
		if change := s.Hamiltonian.Interaction.U[i] - before.Interaction.U[i]; change != 0 {
			work += change * d
		}
	}
	return work
}

// integrate adds one interval of the window to the totals. The work is Σ ∫ <∂H/∂q> dq over the
// drives. Both factors are interpolated, so the drives need no derivative.
func (r *Run) integrate(interval int) error {
	if len(r.weights) != len(r.window) || r.interval != interval {
		r.weights, r.interval = stencil.Stieltjes(len(r.window), interval), interval
		r.means = stencil.Integral(len(r.window), interval, interval+1)
	}
	work := 0.0
	for drive := range r.window[0].Hamiltonian.Coordinates() {
		for a, s := range r.window {
			r.positions[a], r.forces[a] = s.Hamiltonian.Conjugates(drive, &s.State)
		}
		for a, row := range r.weights {
			for b, w := range row {
				work += w * r.forces[a] * (r.positions[b] - r.positions[interval])
			}
		}
	}
	paired := 0.0
	for a, s := range r.window {
		for site := range s.Hamiltonian.Pairing {
			_, pairs := s.Hamiltonian.PairFlow(site, &s.State)
			paired += 2 * r.Grid.Dt * r.means[a] * pairs
		}
	}
	work, paired, err := r.refineSums(work, paired, r.window[interval], r.window[interval+1])
	if err != nil {
		return err
	}
	r.totals.work += work
	if paired != 0 { // they come at the chemical potential
		r.totals.electrons, r.totals.energy = r.totals.electrons+paired, r.totals.energy+r.equilibrium.Mu*paired
	}
	for a, s := range r.window {
		r.totals.energy += r.Grid.Dt * r.means[a] * s.EnergyInflow
		for _, currents := range [2][]float64{s.Inflow, s.Sources} {
			for _, current := range currents {
				r.totals.electrons += r.Grid.Dt * r.means[a] * current
			}
		}
	}
	return nil
}
