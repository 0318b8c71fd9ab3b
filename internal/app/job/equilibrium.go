package job

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/app/method"
	"github.com/keldysh-go/keldysh/internal/app/output"
	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/formats/runfile"
	"github.com/keldysh-go/keldysh/internal/formats/units"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/physics/descriptor"
	"github.com/keldysh-go/keldysh/internal/physics/energies"
	"github.com/keldysh-go/keldysh/internal/physics/meanfield"
	"github.com/keldysh-go/keldysh/internal/physics/reservoir"
	"github.com/keldysh-go/keldysh/kadanoffbaym/functional"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// Equilibrium is an initial state on its own; on an infinite lattice, per cell. The lists are nil
// if the method does not give its density, and those of one spin unless the spins are told apart.
type Equilibrium struct {
	Method string `json:"method"`
	output.Equilibrium
	DensitiesUp   []float64   `json:"densities_up,omitempty"`
	DensitiesDown []float64   `json:"densities_down,omitempty"`
	SpinsX        []float64   `json:"Sx,omitempty"`
	SpinsY        []float64   `json:"Sy,omitempty"`
	Pairs         []float64   `json:"pairs,omitempty"`
	Units         units.Names `json:"units,omitzero"`

	// Levels are the eigenvalues of h + Σ_HF[ρ] at k = 0, ascending; if the spins are told apart, of both. With pairs, they
	// are μ plus and minus the energies of the quasiparticles.
	Levels     []float64 `json:"levels"`
	LevelsUp   []float64 `json:"levels_up,omitempty"`
	LevelsDown []float64 `json:"levels_down,omitempty"`

	Potentials

	Warnings []string `json:"warnings"`
}

// SolveEquilibrium finds the initial state of a file from runfile.LoadInitial, or the input G that its
// table [equilibrium] puts in the place of that, and the potentials.
func SolveEquilibrium(ctx context.Context, f *runfile.File, o Options) (*Equilibrium, error) {
	if f.Grid.Dt == 0 { // a method may prepare its state in real time
		oneBody, interaction := meanfield.SystemOf(f.Model, f.Initial).QuickScales()
		f.Grid.Dt = 0.1 / max(1, oneBody+interaction)
		if reservoir.HasWide(f.Model) { // which reaches as far as the step resolves
			f.Grid.Dt = min(f.Grid.Dt/10, 0.01/energies.Scale(f.Model, nil), 0.01/max(1, math.Abs(f.Initial.Mu)))
		}
	}
	m, err := method.Read(f)
	if err != nil {
		return nil, err
	}
	problem, absent := method.ReadFunctional(f, m)
	exact := problem != nil && readExact(f)
	if f.Err() != nil {
		return nil, f.Err()
	}
	j, err := equilibriumJob(f, o, m, problem)
	if err != nil {
		return nil, err
	}
	e := &Equilibrium{Method: j.Method.Label(), Potentials: Potentials{GrandPotential: GrandPotential{Absent: absent}, ground: math.IsInf(f.Initial.Beta, 1)}}
	var start propagate.Equilibrium
	var warnings []string
	ctx = journal.Collect(ctx, &warnings)
	if problem != nil {
		start, err = j.evaluate(ctx, problem, exact, &e.Potentials)
	} else {
		start, err = j.stepper.Start(ctx)
		if err == nil && m.Descriptor == descriptor.Exact && !f.Initial.Product() {
			err = e.setExactState(ctx, f, start, parallel.New(o.Threads))
		}
	}
	if errors.Is(err, context.Canceled) {
		return nil, errors.New("interrupted before the initial state was found")
	} else if err != nil {
		return nil, f.Locate(err)
	}
	start.Warnings = append(start.Warnings, warnings...)
	e.Equilibrium = *j.summarise(start)
	if start.State == nil {
		j.keep("this method does not give the densities and levels of its initial state")
	} else {
		e.addDensities(start.State)
		e.addLevels(meanfield.SystemOf(f.Model, f.Initial), start)
	}
	e.Warnings, e.Units = j.warnings, f.Units.Names()
	e.convert(f.Model.Hbar())
	return e, nil
}

// equilibriumJob vets the method. If a functional takes another G than the method's, only the input is vetted.
func equilibriumJob(f *runfile.File, o Options, m method.Method, p *functional.Problem) (*Job, error) {
	if p == nil || p.Input == functional.SelfConsistent && inputMethod(p, m.Descriptor) == m.Descriptor {
		j, err := New(f, o)
		if err != nil {
			return nil, err
		}
		return j, j.Vet()
	}
	j := &Job{File: f, Method: method.Method{Descriptor: inputMethod(p, m.Descriptor)}, options: o, warnings: []string{}}
	for _, note := range f.Notes() {
		j.keep(note)
	}
	return j, nil
}

// evaluate solves a functional, and returns the state of its input. One that is undefined is
// refused, unless it is just that of the method.
func (j *Job) evaluate(ctx context.Context, p *functional.Problem, exact bool, values *Potentials) (propagate.Equilibrium, error) {
	p.Threads = j.options.Threads
	r, err := p.Solve(ctx)
	if err != nil {
		return propagate.Equilibrium{}, err
	}
	if r.Undefined != nil && (j.stepper == nil || p.Functional != p.SelfEnergy) {
		return r.State, &model.Error{Key: "equilibrium.functional", Reason: r.Undefined.Error()}
	}
	for _, warning := range r.Warnings {
		j.keep(warning)
	}
	values.setFunctional(p, r)
	if exact {
		err = values.addExact(ctx, j.File, r.State.Mu, r.Electrons, parallel.New(p.Threads))
	}
	return r.State, err
}

// summarise returns the totals of an initial state, and warns if that is unstable, drifts or has lost its seed.
func (j *Job) summarise(e propagate.Equilibrium) *output.Equilibrium {
	hbar := j.File.Model.Hbar()
	summary := &output.Equilibrium{Energy: hbar * e.Energy, N: e.Electrons}
	if !math.IsNaN(e.Mu) {
		summary.Mu = new(hbar * e.Mu)
	}
	for _, warning := range e.Warnings {
		j.keep(warning)
	}
	if s := e.Switching; s != nil {
		summary.SwitchingTime, summary.Drift = &s.Time, &s.Drift
		if s.Drift > j.File.Tolerance {
			j.keep(fmt.Sprintf("the initial state is not stationary: without any drive, its density matrix drifts by %.2g (tolerance %g); try a switching_time above %.4g",
				s.Drift, j.File.Tolerance, s.Time))
		}
	}
	if j.Method.Green != descriptor.ManyBody && e.State != nil { // which says itself that it ignores a seed
		for _, warning := range decayOfSeed(j.File.Initial, e.State) {
			j.keep(warning)
		}
	}
	return summary
}

// decayOfSeed returns the warning for a state that lacks the order of its seed, if it does.
func decayOfSeed(initial model.Initial, s *model.State) []string {
	const faint = 1e-6
	moments := slices.Concat(s.Spin.Data, s.Transverse[0].Data, s.Transverse[1].Data)
	switch {
	case initial.SeedPairs && linalg.MaxAbs(s.Pairs.Data) < faint:
		return []string{"initial.seed has decayed: the self-consistent state has no pairs within a cell"}
	case (initial.Seed != nil || initial.Moments != nil) && linalg.MaxAbs(moments) < faint:
		return []string{"initial.seed has decayed: the self-consistent state is not magnetic"}
	}
	return nil
}

func (e *Equilibrium) addDensities(s *model.State) {
	for i := range s.Density.N {
		e.Densities = append(e.Densities, real(s.Density.At(i, i)))
	}
	for i := range s.Spin.N {
		n, m := e.Densities[i], real(s.Spin.At(i, i))
		e.DensitiesUp, e.DensitiesDown = append(e.DensitiesUp, (n+m)/2), append(e.DensitiesDown, (n-m)/2)
	}
	for i := range s.Transverse[0].N {
		e.SpinsX, e.SpinsY = append(e.SpinsX, real(s.Transverse[0].At(i, i))/2), append(e.SpinsY, real(s.Transverse[1].At(i, i))/2)
	}
	for i := range s.Pairs.N {
		e.Pairs = append(e.Pairs, cmplx.Abs(s.Pairs.At(i, i)))
	}
}

func (e *Equilibrium) addLevels(system *meanfield.System, start propagate.Equilibrium) {
	rho := start.Momentum
	if rho == nil {
		if system.Momenta > 1 && !system.Vertex.OnSite() { // the exchange between cells is unknown
			return
		}
		rho = system.LocalBlocks(start.State)
	}
	field, eigen := make([]complex128, system.Size()), linalg.NewEigen(system.N)
	system.RestingField(field, rho)
	levels := func(spin int) []float64 {
		values := slices.Clone(eigen.Values(system.FromMu(system.Block(field, spin, 0), start.Mu)))
		floats.Scale(system.Model.Hbar(), values)
		return values
	}
	e.Levels = levels(0)
	if system.Sectors == 2 {
		e.LevelsUp, e.LevelsDown = e.Levels, levels(1)
		e.Levels = slices.Sorted(slices.Values(slices.Concat(e.LevelsUp, e.LevelsDown)))
	}
}

func (e *Equilibrium) String() string {
	totals := []string{"method\t" + e.Method, fmt.Sprintf("energy\t%.12g", e.Energy), fmt.Sprintf("N\t%.12g", e.N)}
	if e.Mu != nil {
		totals = append(totals, fmt.Sprintf("mu\t%.12g", *e.Mu))
	}
	if e.Drift != nil {
		totals = append(totals, fmt.Sprintf("switching time\t%.4g", *e.SwitchingTime), fmt.Sprintf("drift\t%.2g", *e.Drift))
	}
	text := output.Columns(totals...) + e.Units.Line() + e.text()
	if e.DensitiesUp != nil {
		text += numbered("site\tdensity\tup\tdown", e.Densities, e.DensitiesUp, e.DensitiesDown)
	} else {
		text += numbered("site\tdensity", e.Densities)
	}
	text += numbered("site\tSx\tSy", e.SpinsX, e.SpinsY) + numbered("site\tpair", e.Pairs)
	if e.LevelsUp != nil {
		return text + numbered("level\tup\tdown", e.LevelsUp, e.LevelsDown)
	}
	return text + numbered("level\tenergy", e.Levels)
}

// numbered lays out columns beside their row numbers.
func numbered(headings string, columns ...[]float64) string {
	if columns[0] == nil {
		return ""
	}
	rows := []string{"", headings}
	for i := range columns[0] {
		fields := []string{fmt.Sprint(i + 1)}
		for _, column := range columns {
			fields = append(fields, fmt.Sprintf("%.9f", column[i]))
		}
		rows = append(rows, strings.Join(fields, "\t"))
	}
	return output.Columns(rows...)
}
