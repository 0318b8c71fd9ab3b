// Package deep holds the checks that need further runs: the kicked branch, the gauge twin, and
// the convergence in dt.
package deep

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
)

// Stepper is what the checks need of a method.
type Stepper interface {
	propagate.Stepper
	propagate.Brancher
}

// Subject is a run to be checked.
type Subject struct {
	Spec      model.Spec
	Grid      contour.Grid // of at least MinSteps
	Tolerance float64
	// New makes a stepper whose iterations are converged well below the step's error.
	New func(spec model.Spec, grid contour.Grid) (Stepper, error)

	scale float64 // the energy against which rates and energies are measured
}

const (
	branchSteps = 4
	branches    = 6
	// MinSteps leaves room for a branch after the lead-in.
	MinSteps = propagate.LeadIn + branchSteps + 1
)

// Result is one check.
type Result struct {
	Max    float64 `json:"max"`
	Passed bool    `json:"passed"`

	Guaranteed bool `json:"guaranteed"`
}

func (r *Result) acceptable() bool { return r == nil || r.Passed || !r.Guaranteed }

// Report is the outcome of all.
type Report struct {
	TMax      float64 `json:"t_max"`
	Tolerance float64 `json:"tolerance"`

	// KickedBranch is second order in dt by construction, so it passes if it falls as such.
	KickedBranch       *Result `json:"kicked_branch"` // nil where it does not apply, as is GaugeTwin
	KickedBranchHalfDt float64 `json:"kicked_branch_half_dt"`
	GaugeTwin          *Result `json:"gauge_twin"`
	StepError          Result  `json:"step_error"` // of the densities, against the run with dt/2
	// Order is nil if the step error is lost in rounding.
	Order *float64 `json:"order"`
}

// Passed reports whether every check did that the method guarantees.
func (r *Report) Passed() bool {
	return r.KickedBranch.acceptable() && r.GaugeTwin.acceptable() && r.StepError.acceptable()
}

// Check makes four runs, of which one has half the step.
func Check(ctx context.Context, s Subject) (*Report, error) {
	m, err := model.New(s.Spec)
	if err != nil {
		return nil, err
	}
	idle, err := s.New(s.Spec, s.Grid)
	if err != nil {
		return nil, err
	}
	s.scale = energies.Scale(m, energies.Times(s.Spec.Drives, s.Grid))
	g, applicable := s.Grid, validation.Applicable(m, idle)
	var kicks []int
	for k := 0; k < branches && applicable&propagate.FSum != 0 && m.Leads() == nil && !propagate.Describe(idle).Open; k++ { // a kick on a contact starts a current of its own
		kicks = append(kicks, propagate.LeadIn+k*(g.Steps-branchSteps-propagate.LeadIn)/(branches-1))
	}
	kicks = betweenSeams(kicks, seams.Find(m, g), g.Steps)
	base, err := s.trace(ctx, s.Spec, g, kicks, 1)
	if err != nil {
		return nil, err
	}
	fine, err := s.trace(ctx, s.Spec, contour.Grid{Dt: g.Dt / 2, Steps: 2 * g.Steps}, kicks, 2)
	if err != nil {
		return nil, fmt.Errorf("the run with dt/2: %w", err)
	}
	r, miss := &Report{TMax: g.Time(g.Steps), Tolerance: s.Tolerance, KickedBranchHalfDt: fine.branch}, distance(base.densities, fine.densities, 2)
	r.StepError = (Result{Max: miss, Passed: miss <= s.Tolerance, Guaranteed: true})
	if kicks != nil {
		r.KickedBranch = &Result{Max: base.branch, Passed: fine.branch <= max(s.Tolerance*s.scale, base.branch/3), Guaranteed: base.laws&propagate.FSum != 0}
	}
	if applicable&propagate.Gauge != 0 {
		twin, err := s.trace(ctx, gaugeTwin(s.Spec, m, g.Dt), g, nil, 1)
		if err != nil {
			return nil, fmt.Errorf("the gauge twin: %w", err)
		}
		miss = distance(base.densities, twin.densities, 1)
		r.GaugeTwin = &Result{Max: miss, Passed: miss <= s.Tolerance, Guaranteed: base.laws&propagate.Gauge != 0}
	}
	r.Order, err = s.order(ctx, base, fine)
	return r, err
}

// betweenSeams moves each of some steps on until a branch from it meets no jump of the drives, or leaves it out.
func betweenSeams(steps []int, cuts *seams.Map, end int) (moved []int) {
	for _, step := range steps {
		for ; step+branchSteps <= end; step++ {
			first, last := cuts.Segment(step)
			if step >= first+propagate.LeadIn && step+branchSteps <= last {
				moved = append(moved, step)
				break
			}
		}
	}
	return moved
}

// order compares three steps: dt, dt/2, and 2 dt or, if that is unstable, dt/4 on half the range.
func (s Subject) order(ctx context.Context, base, fine *trace) (*float64, error) {
	g := s.Grid
	coarse, err := s.trace(ctx, s.Spec, contour.Grid{Dt: 2 * g.Dt, Steps: g.Steps / 2}, nil, 1)
	if divergence := (*propagate.DivergenceError)(nil); errors.As(err, &divergence) {
		coarse, base = &trace{densities: base.densities[:g.Steps/2+1]}, &trace{densities: fine.densities[:g.Steps/2*2+1]}
		fine, err = s.trace(ctx, s.Spec, contour.Grid{Dt: g.Dt / 4, Steps: g.Steps / 2 * 4}, nil, 1)
	}
	if err != nil {
		return nil, err
	}
	large, small := distance(coarse.densities, base.densities, 2), distance(base.densities, fine.densities, 2)
	if small < 2e-11 {
		return nil, nil
	}
	order := math.Log2(large / small)
	return &order, nil
}

// distance compares each row of a with every stride-th of b.
func distance(a, b [][]float64, stride int) (worst float64) {
	for step, row := range a {
		for i, v := range row {
			worst = max(worst, math.Abs(v-b[step*stride][i]))
		}
	}
	return worst
}

// pattern is uneven over the atoms, between 0 and 1.
func pattern(m *model.Model, site int) float64 {
	_, fraction := math.Modf(float64(m.Atom(site)+1) * math.Phi)
	return fraction
}

// gaugeTwin adds dΛ_i/dt to the potential and the phase -(Λ_i - Λ_j) to h_ij, with Λ(0) = 0.
// A lead follows its site. That changes no density.
func gaugeTwin(spec model.Spec, m *model.Model, dt float64) model.Spec {
	given := len(spec.Drives)
	frequency := 0.02 / dt // slow on the grid, whatever the units
	spec.Drives = slices.Clone(spec.Drives)
	for i := range m.Sites() {
		spec.Drives = append(spec.Drives, model.Drive{Term: model.OnSite, Sites: []int{i}, Value: func(t float64) float64 {
			return m.Hbar() * pattern(m, i) * frequency * math.Cos(frequency*t)
		}})
	}
	for i, l := range m.Leads() {
		spec.Drives = append(spec.Drives, model.Drive{Term: model.Bias, Lead: i, Value: spec.Drives[given+l.Site].Value})
	}
	for _, b := range m.Bonds() {
		spec.Drives = append(spec.Drives, model.Drive{Term: model.Peierls, Bonds: []model.Bond{b}, Value: func(t float64) float64 {
			return (pattern(m, b.From) - pattern(m, b.To)) * math.Sin(frequency*t)
		}})
	}
	return spec
}

// trace is what a run leaves for the checks.
type trace struct {
	densities [][]float64
	branch    float64 // the largest residual
	laws      propagate.Laws
}

// trace runs, and branches at the steps kicks times stride.
func (s Subject) trace(ctx context.Context, spec model.Spec, grid contour.Grid, kicks []int, stride int) (*trace, error) {
	debug.FreeOSMemory() // of the run before
	m, err := model.New(spec)
	if err != nil {
		return nil, err
	}
	stepper, err := s.New(spec, grid)
	if err != nil {
		return nil, err
	}
	t := &trace{laws: stepper.Guarantees()}
	observe := func(slice *propagate.Slice) error {
		row := make([]float64, 0, m.Sites()+1)
		for i := range m.Sites() {
			row = append(row, real(slice.Density.At(i, i)))
		}
		if slice.Hops != nil { // the densities of a uniform lattice never change
			row = append(row, slice.OneBodyEnergy/s.scale)
		}
		t.densities = append(t.densities, row)
		if slice.Step%stride != 0 || !slices.Contains(kicks, slice.Step/stride) {
			return nil
		}
		residual, err := kickedBranch(m, stepper, slice, grid.Dt)
		t.branch = max(t.branch, residual)
		return err
	}
	run := propagate.Run{Model: m, Grid: grid, Stepper: stepper, SkipKick: true, Observers: []propagate.Observer{propagate.ObserverFunc(observe)}}
	return t, run.Execute(ctx)
}

// kickedBranch steps on from two opposite kicks λp. The slope of the densities' linear response
// must be Σ_j K_ij (p_i - p_j), with the bond kinetic energies K of the model.
func kickedBranch(m *model.Model, stepper Stepper, s *propagate.Slice, dt float64) (worst float64, err error) {
	weights, balance := stencil.Derivative(branchSteps+1, 0), make([]float64, m.Sites())
	for _, size := range []float64{propagate.KickSize, -propagate.KickSize} {
		kick := make([]float64, m.Sites())
		for i := range kick {
			kick[i] = size * pattern(m, i)
		}
		densities, err := stepper.Branch(kick, branchSteps)
		if err != nil {
			return 0, err
		}
		for k, row := range densities {
			for i, n := range row {
				balance[i] += weights[k+1] * n / (2 * size * dt)
			}
		}
	}
	for i, b := range m.Bonds() {
		kinetic, _ := s.Hamiltonian.Flow(i, &s.State)
		response := kinetic * (pattern(m, b.To) - pattern(m, b.From))
		balance[b.To], balance[b.From] = balance[b.To]-response, balance[b.From]+response
	}
	for i := range s.Hamiltonian.Pairing {
		energy, _ := s.Hamiltonian.PairFlow(i, &s.State)
		balance[i] -= 4 * energy * pattern(m, i)
	}
	for site, v := range balance {
		if atom := m.Atom(site); atom != site {
			balance[atom], balance[site] = balance[atom]+v, 0
		}
	}
	return max(slices.Max(balance), -slices.Min(balance)), nil
}
