// Package validation checks conservation laws and sum rules at every step of a run.
//
// Residuals are in the model's units, and for both spins. The tolerance of one that is an energy or
// a rate is relative to the model's own scale, so no verdict depends on the unit. What they are
// compared with comes from the model, never from the stepper. The exception is the laws of
// the exchange-correlation hole and of G, whose residuals a stepper works out itself.
package validation

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// laws are the checks, in the order of their columns.
var laws = []struct {
	law      propagate.Laws
	name     string
	residual func(*Audit, *propagate.Slice) float64
}{
	{propagate.Number, "number", (*Audit).number},
	{propagate.Continuity, "continuity", (*Audit).continuity},
	{propagate.Energy, "energy", (*Audit).energy},
	{propagate.FSum, "f_sum", (*Audit).fSum},
	{propagate.Hermiticity, "hermiticity", (*Audit).hermiticity},
	{propagate.Occupations, "occupations", (*Audit).occupations},
	{propagate.HoleSum, "hole_sum", func(_ *Audit, s *propagate.Slice) float64 { return s.HoleSum }},
	{propagate.HoleOnTop, "hole_on_top", func(_ *Audit, s *propagate.Slice) float64 { return s.HoleOnTop }},
	{propagate.Bound, "bound", func(_ *Audit, s *propagate.Slice) float64 { return s.Bound }},
	{propagate.MemoryTail, "memory_tail", func(_ *Audit, s *propagate.Slice) float64 { return s.MemoryTail }},
}

const (
	// dimensional are the laws whose residuals are energies or rates.
	dimensional = propagate.Continuity | propagate.Energy | propagate.FSum | propagate.MemoryTail
	// summed are the rates that nothing else adds up over time.
	summed = propagate.Continuity | propagate.MemoryTail
)

// Audit is a propagate.Observer and a propagate.Storable. It only records; Failed tells whether the run can be trusted.
type Audit struct {
	Checks        []Check
	NotApplicable []string // the names of the laws that this kind of model does not have
	Scale         float64  // the energy that the tolerances are relative to, times the model's Hbar; SetScale changes it

	tolerance  float64
	unit       float64 // the first Scale
	relaxation float64 // of the stepper
	last       Row
	row        []float64                                // of residuals
	residuals  []func(*Audit, *propagate.Slice) float64 // of the checks
	bonds      []model.Bond
	leads      []model.Lead
	model      *model.Model
	occupied   *occupations
	balance    []float64 // per site
}

// Applicable returns the laws that can be tested on a model under a stepper. The interaction of a molecule moves
// electrons between orbitals, so the currents of h do not account for the densities. With one site in
// the cell of an infinite lattice, a kick is the same everywhere and does nothing. A pairing field fixes the gauge.
func Applicable(m *model.Model, s propagate.Stepper) propagate.Laws {
	exempt := propagate.Describe(s).Exempt
	switch {
	case m.Molecule() != nil:
		exempt |= propagate.Continuity | propagate.FSum | propagate.Gauge
	case m.Bethe() || m.Momenta() > 0 && m.Sites() == 1:
		exempt |= propagate.FSum | propagate.Gauge
	case m.Momenta() > 0 || m.Freedom().Pairs:
		exempt |= propagate.Gauge
	}
	return ^exempt
}

// NewAudit returns an audit of all laws that apply to a stepper. Only those that it guarantees can
// fail a run. Its Scale is the largest hopping, or a tenth of the model's largest other energy if that is more.
func NewAudit(m *model.Model, s propagate.Stepper, tolerance float64) *Audit {
	description := propagate.Describe(s)
	a := &Audit{relaxation: description.Relaxation, model: m, bonds: m.Bonds(), leads: m.Leads(), occupied: newOccupations(m, description.Freedom()), balance: make([]float64, m.Sites())}
	audited, judged := propagate.Conserving|description.Audited, summed
	if description.Adaptive { // continuity then measures how well dt samples the motion, which does not add up
		judged &^= propagate.Continuity
	}
	for _, l := range laws {
		if Applicable(m, s)&l.law == 0 {
			a.NotApplicable = append(a.NotApplicable, l.name)
		} else if audited&l.law != 0 {
			c := Check{Law: l.law, Name: l.name, Guaranteed: s.Guarantees()&l.law != 0, Tolerance: tolerance}
			if judged&l.law != 0 {
				c.SumTolerance = tolerance
			}
			a.Checks, a.residuals = append(a.Checks, c), append(a.residuals, l.residual)
		}
	}
	a.tolerance, a.unit, a.row = tolerance, energies.Scale(m, []float64{0}), make([]float64, len(a.Checks))
	a.SetScale(a.unit)
	return a
}

// SetScale makes the tolerances relative to another energy, such as that of a drive which dwarfs the model.
// It must be called before the first step.
func (a *Audit) SetScale(scale float64) {
	a.Scale = a.model.Hbar() * scale
	for i, c := range a.Checks {
		if c.Law&dimensional != 0 {
			a.Checks[i].Tolerance = a.tolerance * scale
		}
		if c.Law == propagate.Energy {
			a.Checks[i].Tolerance *= a.model.Hbar()
		}
	}
}

// Observe implements propagate.Observer.
func (a *Audit) Observe(s *propagate.Slice) error {
	for i, measure := range a.residuals {
		residual := measure(a, s)
		if math.IsNaN(residual) {
			residual = math.Inf(1)
		}
		if a.Checks[i].Law == propagate.FSum && s.Kick == nil {
			residual = math.NaN()
		}
		a.row[i] = residual
	}
	a.Enter(Row{Time: s.Time, Electrons: s.Electrons(), OneBodyEnergy: a.model.Hbar() * s.OneBodyEnergy, Residuals: a.row})
	return nil
}

// Failed reports whether a guaranteed law has been violated.
func (a *Audit) Failed() bool {
	return slices.ContainsFunc(a.Checks, func(c Check) bool { return c.Guaranteed && !c.Passed() })
}

func (*Audit) number(s *propagate.Slice) float64 {
	return math.Abs(s.Electrons() - s.Equilibrium().Electrons - s.ElectronsIn - s.ForgottenElectrons)
}

func (a *Audit) energy(s *propagate.Slice) float64 {
	return a.model.Hbar() * math.Abs(s.Energy()-s.Equilibrium().Energy-s.Work-s.EnergyIn-s.ForgottenEnergy)
}

// continuity compares the slope of the stored densities over the last step with the mean
// inflow over it. The mean has a higher order than any stepper, so the stepper's error shows.
func (a *Audit) continuity(s *propagate.Slice) float64 {
	window, weights := s.Quadrature()
	if window == nil {
		return 0
	}
	before, dt := window[s.Step-1-window[0].Step], s.Time/float64(s.Step)
	a.setSlopes(s, before, dt)
	for k, w := range weights {
		for i, b := range a.bonds {
			_, current := window[k].Hamiltonian.Flow(i, &window[k].State)
			a.transfer(b, w*current)
		}
		for i, l := range a.leads {
			a.balance[l.Site] -= w * window[k].Inflow[i]
		}
		for i, source := range window[k].Sources {
			a.balance[i] -= w * source
		}
		for i := range s.Hamiltonian.Pairing {
			_, pairs := window[k].Hamiltonian.PairFlow(i, &window[k].State)
			a.balance[i] -= 2 * w * pairs
		}
	}
	residual := a.imbalance()
	if residual <= a.tolerance*a.unit/2 {
		return residual
	}
	// The grid may not resolve the currents. A stepper that follows them between its times knows better, at a cost.
	moved := s.Moved()
	if moved == nil {
		return residual
	}
	a.setSlopes(s, before, dt)
	for i, b := range a.bonds {
		a.transfer(b, moved[i]/dt)
	}
	for i, paired := range moved[len(a.bonds):] {
		a.balance[i] -= paired / dt
	}
	return a.imbalance()
}

// setSlopes starts the balance of each site with the slope of its density.
func (a *Audit) setSlopes(s, before *propagate.Slice, dt float64) {
	for i := range a.balance {
		a.balance[i] = real(s.Density.At(i, i)-before.Density.At(i, i)) / dt
	}
}

// fSum compares the stepper's response to the kick with what it must be: a kick turns the
// current I of a bond into I cos θ + K sin θ, where K is the bond's kinetic energy and θ the
// difference of the phases. The residual is per unit of phase.
func (a *Audit) fSum(s *propagate.Slice) float64 {
	if s.Kick == nil {
		return 0
	}
	copy(a.balance, s.KickResponse)
	for i, b := range a.bonds {
		kinetic, current := s.Hamiltonian.Flow(i, &s.State)
		sin, cos := math.Sincos(s.Kick[b.To] - s.Kick[b.From])
		a.transfer(b, current*(cos-1)+kinetic*sin)
	}
	for i := range s.Hamiltonian.Pairing {
		energy, pairs := s.Hamiltonian.PairFlow(i, &s.State)
		sin, cos := math.Sincos(2 * s.Kick[i])
		a.balance[i] -= 2 * (pairs*(cos-1) + energy*sin)
	}
	return a.imbalance() / propagate.KickSize
}

// transfer takes a current along a bond off the balance of its two sites.
func (a *Audit) transfer(b model.Bond, current float64) {
	a.balance[b.To] -= current
	a.balance[b.From] += current
}

// imbalance sums over each shell, whose interaction moves electrons between its orbitals.
func (a *Audit) imbalance() (worst float64) {
	for site, v := range a.balance {
		if atom := a.model.Atom(site); atom != site {
			a.balance[atom], a.balance[site] = a.balance[atom]+v, 0
		}
	}
	for _, v := range a.balance {
		worst = max(worst, math.Abs(v))
	}
	return worst
}

func (a *Audit) hermiticity(s *propagate.Slice) float64 {
	worst := s.Asymmetry / a.unit
	for p := range model.SigmaZ + 1 {
		worst = max(worst, linalg.Asymmetry(s.Matrix(p).N, s.Matrix(p).Data, 1))
	}
	return worst
}

func (a *Audit) occupations(s *propagate.Slice) float64 { return a.occupied.excess(s) }
