package propagate

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
)

// This file sums up what the drives and the reservoirs put into the system.

// stretch is the part of a step that lies in one segment.
type stretch struct {
	slices    []*Slice
	from, to  float64 // in steps after the first slice
	means     []float64
	stieltjes [][]float64
}

// set keeps the weights if they are the same, as they are from step to step.
func (s *stretch) set(slices []*Slice, step int, from, to float64) {
	shift := float64(step - slices[0].Step)
	if len(s.means) != len(slices) || s.from != shift+from || s.to != shift+to {
		s.from, s.to = shift+from, shift+to
		s.means, s.stieltjes = stencil.Partial(len(slices), s.from, s.to), stencil.Stieltjes(len(slices), s.from, s.to)
	}
	s.slices = slices
}

// work is Σ ∫ <∂H/∂q> dq over the drives. Both factors are interpolated, so the drives need no derivative.
func (s *stretch) work() (work float64) {
	var positions, forces [LeadIn + 1]float64
	for drive := range s.slices[0].Hamiltonian.Coordinates() {
		for a, slice := range s.slices {
			positions[a], forces[a] = slice.Hamiltonian.Conjugates(drive, &slice.State)
		}
		reference := positions[max(0, int(s.from))]
		for a, row := range s.stieltjes {
			for b, w := range row {
				work += w * forces[a] * (positions[b] - reference)
			}
		}
	}
	return work
}

// quadrature is that over one step.
type quadrature struct {
	seam      *seams.Seam // within the step, or nil
	stretches [2]stretch  // the second is after the seam
	slices    []*Slice    // of both
	weights   []float64
}

// cover sets up the quadrature over the step before a slice, and returns its stretches.
func (r *Run) cover(step int) []stretch {
	q := &r.last
	q.seam, q.slices, q.weights = r.seams.At(step), q.slices[:0], q.weights[:0]
	stretches := q.stretches[:1]
	if q.seam == nil {
		q.stretches[0].set(r.stencil(step), step, -1, 0)
	} else {
		stretches = q.stretches[:]
		stretches[0].set(r.stencil(step-1), step, -1, -q.seam.Lead)
		stretches[1].set(r.stencil(step), step, -q.seam.Lead, 0)
	}
	for _, s := range stretches {
		q.slices, q.weights = append(q.slices, s.slices...), append(q.weights, r.means(s)...)
	}
	return stretches
}

// means returns the weights of a stretch for the currents.
func (r *Run) means(s stretch) []float64 {
	first, _ := r.seams.Segment(s.slices[0].Step)
	lead := float64(s.slices[0].Step - first)
	if seam := r.seams.At(first); seam != nil {
		lead += seam.Lead
	}
	if !r.description.Cusps || lead > stencil.CuspReach {
		return s.means
	}
	return stencil.Cusped(len(s.slices), lead, s.from, s.to)
}

// Quadrature returns slices and their weights in the mean over the step before s, which must be the one that is being observed.
// The slice before s is among them. There are none at step 0, nor if a kick has acted on the state in between.
func (s *Slice) Quadrature() ([]*Slice, []float64) {
	q := &s.run.last
	if s.Step == 0 || q.seam != nil && q.seam.Kicks {
		return nil, nil
	}
	return q.slices, q.weights
}

// integrate adds the step before a slice to the totals.
func (r *Run) integrate(s *Slice) (err error) {
	before, work, paired, inflow := r.window[s.Step-1-r.window[0].Step], 0.0, 0.0, r.totals.energy
	for _, part := range r.cover(s.Step) {
		work += part.work()
	}
	q := &r.last
	for a, other := range q.slices {
		for site := range other.Hamiltonian.Pairing {
			_, pairs := other.Hamiltonian.PairFlow(site, &other.State)
			paired += 2 * r.Grid.Dt * q.weights[a] * pairs
		}
	}
	if q.seam != nil {
		work += r.seamWork()
	}
	if q.seam == nil || !q.seam.Kicks {
		work, paired, err = r.refineSums(work, paired, before, s)
	}
	if paired != 0 { // they come at the chemical potential
		r.totals.electrons, r.totals.energy = r.totals.electrons+paired, r.totals.energy+r.equilibrium.Mu*paired
	}
	for a, other := range q.slices {
		r.totals.energy += r.Grid.Dt * q.weights[a] * other.EnergyInflow
		for _, currents := range [2][]float64{other.Inflow, other.Sources} {
			for _, current := range currents {
				r.totals.electrons += r.Grid.Dt * q.weights[a] * current
			}
		}
	}
	if q.seam != nil && q.seam.Kicks { // as at t = 0, only the stepper can measure what that does to the interaction
		work = s.Energy() - before.Hamiltonian.OneBodyEnergy(&before.State) - before.InteractionEnergy - before.PhononEnergy - (r.totals.energy - inflow)
	}
	r.totals.work += work
	return err
}

// seamWork is the work of the jumps at a seam. The state is continuous there, and is taken from the nearer side.
func (r *Run) seamWork() (work float64) {
	q := &r.last
	before, after := r.Model.Hamiltonian(), r.Model.Hamiltonian()
	before.SetTime(q.seam.Before())
	after.SetTime(q.seam.After())
	left, right := &q.stretches[0], &q.stretches[1]
	doubt := func(s *stretch, distance float64) float64 { // about the error of the extrapolation
		return distance * math.Pow(0.2, float64(len(s.slices)))
	}
	side, at := right, right.from
	// A functional that follows U at once has no continuous double occupancy, and no energy balance. It is read after the jump, as at t = 0.
	continuous := r.Stepper.Guarantees()&Energy != 0 || slices.Equal(before.Interaction.U, after.Interaction.U)
	if continuous && doubt(left, 1-q.seam.Lead) < doubt(right, q.seam.Lead) {
		side, at = left, left.to
	}
	for a, w := range stencil.Interpolation(len(side.slices), at) {
		work += w * jumpWork(before, after, &side.slices[a].State)
	}
	return work
}

// jumpWork is the mean of the difference of two Hamiltonians.
func jumpWork(before, after *model.Hamiltonian, s *model.State) float64 {
	work := after.OneBodyEnergy(s) - before.OneBodyEnergy(s)
	for i, d := range s.DoubleOccupancy {
		if change := after.Interaction.U[i] - before.Interaction.U[i]; change != 0 {
			work += change * d
		}
	}
	return work
}

// quenchWork is <H(0+) - H(0-)> in the initial state. A kick on the state changes the
// interaction energy too, which only the stepper can measure.
func (r *Run) quenchWork(s *Slice) float64 {
	if r.Model.Kick().N > 0 {
		return s.Energy() - r.equilibrium.Energy
	}
	return jumpWork(r.Model.Hamiltonian(), s.Hamiltonian, &s.State)
}

// forget follows the totals of a slice. In a steady state, the least error of a current adds up without bound, while that of the state does not.
func (r *Run) forget(s *Slice) {
	share := -math.Expm1(-r.description.Relaxation * r.Grid.Dt)
	if share == 0 {
		return
	}
	forgotten := &r.totals.forgotten
	s.ForgottenElectrons, s.ForgottenEnergy = forgotten[0], forgotten[1]
	forgotten[0] += share * (s.Electrons() - r.equilibrium.Electrons - s.ElectronsIn - forgotten[0])
	forgotten[1] += share * (s.Energy() - r.equilibrium.Energy - s.Work - s.EnergyIn - forgotten[1])
}
