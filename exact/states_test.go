package exact_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func withSpinDrive(spec model.Spec) model.Spec {
	spec.Drives = append(slices.Clip(spec.Drives), model.Drive{
		Term: model.OnSite, Sites: []int{1}, Spin: model.Down, Value: func(t float64) float64 { return 0.9 * math.Cos(3*t) },
	})
	return spec
}

func withSplitting(spec model.Spec, up ...float64) model.Spec {
	spec.OnSiteUp = up
	return withSpinDrive(spec)
}

// ferromagnet has orbitals whose exchange aligns the spins of a half-filled shell.
func ferromagnet(n int) model.Spec {
	spec := RandomMolecule(n, 0.2)
	for p := range n {
		spec.Molecule.Integrals[p*(n+1)*(n*n+1)] += 6
		for q := range n {
			if p != q {
				spec.Molecule.Integrals[(p+n*q)*(n*n+1)]++
				spec.Molecule.Integrals[p+n*q+n*n*(q+n*p)]++
			}
		}
	}
	return spec
}

type problem struct {
	spec    model.Spec
	initial model.Initial
}

func ground(electrons float64) model.Initial { return model.Initial{Beta: inf, Electrons: electrons} }

var (
	mixture = model.Initial{Up: []float64{1, 0.3, 0}, Down: []float64{0.6, 0, 0.9}}
	even    = model.Initial{Up: []float64{0.8, 0.3, 0}, Down: []float64{0.8, 0.3, 0}}
)

func problems() map[string]problem {
	triangle, molecule := Triangle(2), RandomMolecule(3, 1.5)
	return map[string]problem{
		"thermal with a splitting":          {withSplitting(triangle, 0.5, -0.2, 0), Warm},
		"polarised ground state":            {withSplitting(triangle, 4, 3, 3.5), ground(2)},
		"ground state at a given mu":        {withSplitting(triangle, 0.5, -0.2, 0), model.Initial{Beta: inf, Mu: 2}},
		"doublet under a spin drive":        {withSpinDrive(triangle), ground(3)},
		"doublet with a seed":               {triangle, model.Initial{Beta: inf, Electrons: 3, Seed: []float64{1, -1, 1}}},
		"one configuration":                 {triangle, model.Initial{Up: []float64{1, 0, 1}, Down: []float64{0, 1, 0}}},
		"mixture":                           {triangle, mixture},
		"mixture of equal spins":            {triangle, even},
		"equal spins under a spin drive":    {withSpinDrive(triangle), even},
		"no electrons":                      {triangle, model.Initial{Up: make([]float64, 3), Down: make([]float64, 3)}},
		"thermal molecule":                  {molecule, Warm},
		"singlet of a molecule":             {molecule, ground(4)},
		"doublet of a molecule":             {molecule, ground(3)},
		"molecule with one electron":        {molecule, ground(1)},
		"molecule at a given mu":            {molecule, model.Initial{Beta: inf, Mu: 1}},
		"thermal molecule with a splitting": {withSplitting(molecule, 0.5, -0.2, 0), Warm},
		"quartet":                           {ferromagnet(3), ground(3)},
		"quartet under a spin drive":        {withSpinDrive(ferromagnet(3)), ground(3)},
		"mixture in a molecule":             {molecule, mixture},
	}
}

// difference takes a state without Spin to have none.
func difference(got, want model.State) float64 {
	spin := slices.Clone(want.Spin.Data)
	if got.Spin.N > 0 {
		cmplxs.Sub(spin, got.Spin.Data)
	}
	return max(linalg.Distance(want.Density.Data, got.Density.Data), linalg.MaxAbs(spin), floats.Distance(got.DoubleOccupancy, want.DoubleOccupancy, inf))
}

// compareStart returns the density operator of the reference.
func compareStart(t *testing.T, f fockSpace, initial model.Initial, got propagate.Equilibrium) operator {
	t.Helper()
	h := f.hamiltonian(f.model.Hamiltonian(), f.fixed())
	rho := f.start(initial, h)
	want := f.observe(rho)
	Near(t, "the initial energy", got.Energy, real(linalg.TraceProduct(f.size, h, rho)), 1e-11)
	Near(t, "the initial number", got.Electrons, want.Electrons(), 1e-11)
	Below(t, "the error of the initial state", difference(*got.State, want), 1e-10)
	if spins := initial.Spins(f.model); spins != (got.State.Spin.N > 0) {
		t.Errorf("the state has a spin of size %d, but Spins is %v", got.State.Spin.N, spins)
	}
	if math.IsNaN(got.Mu) != (initial.Product() || initial.Electrons != 0) {
		t.Errorf("mu is %g", got.Mu)
	}
	return rho
}

func TestRunsMatchTheWholeFockSpace(t *testing.T) {
	const from = 4
	grid := contour.Grid{Dt: 0.02, Steps: 10}
	quick := []string{"thermal with a splitting", "polarised ground state", "doublet with a seed", "mixture of equal spins", "quartet under a spin drive", "mixture in a molecule"}
	for name, p := range problems() {
		if !Thorough && !slices.Contains(quick, name) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			m := Must(model.New(p.spec))
			var last *propagate.Slice
			trace := Record(t, m, grid, Must(exact.New(m, p.initial, grid, exact.Options{Threads: 1})), propagate.ObserverFunc(func(s *propagate.Slice) error {
				last = s
				return nil
			}))
			Below(t, "the largest residual", trace.Worst(), 1e-8)
			f := newFockSpace(m)
			rho, h, fixed := compareStart(t, f, p.initial, trace.Equilibrium), m.Hamiltonian(), f.fixed()
			driven := func(t float64) operator {
				h.SetTime(t)
				return f.hamiltonian(h, fixed)
			}
			u := f.add(f.zero(), 1)
			if m.Kick().N > 0 {
				kick := f.oneBody(m.Kick().Data)
				u = f.evolve(u, func(float64) operator { return kick }, 0, 1, 80)
			}
			early := f.evolve(u, driven, 0, grid.Time(from), 40)
			late := f.evolve(early, driven, grid.Time(from), last.Time, 60)
			now := f.mul(late, rho, f.adjoint(late))
			Below(t, "the error of the last state", difference(last.State, f.observe(now)), 2e-8)
			Near(t, "the last energy", last.Energy(), real(linalg.TraceProduct(f.size, driven(last.Time), now)), 2e-8)

			upLesser, upGreater := f.green(rho, late, early, 0)
			downLesser, downGreater := f.green(rho, late, early, 1)
			up, down := slices.Concat(upLesser, upGreater), slices.Concat(downLesser, downGreater)
			mean := cmplxs.AddTo(make([]complex128, len(up)), up, down)
			linalg.Scale(mean, 0.5)
			for spin, want := range map[model.Spin][]complex128{model.Up: up, model.Down: down, model.Both: mean} {
				lesser, greater, err := exact.Green(t.Context(), m, p.initial, grid, spin, from, exact.Options{Threads: 1})
				if err != nil {
					t.Fatal(err)
				}
				Below(t, "the error of G", linalg.Distance(want, slices.Concat(lesser[grid.Steps-from].Data, greater[grid.Steps-from].Data)), 2e-8)
			}
		})
	}
}

// Four orbitals are the fewest in which two electrons of one spin can move together.
func TestFourOrbitalsStartAsInTheWholeFockSpace(t *testing.T) {
	cases := []problem{{RandomMolecule(4, 1.5), ground(4)}}
	if Thorough {
		cases = append(cases, problem{withSplitting(RandomMolecule(4, 1.5), 0.3), Warm}, problem{withSpinDrive(ferromagnet(4)), ground(4)})
	}
	for _, p := range cases {
		m := Must(model.New(p.spec))
		compareStart(t, newFockSpace(m), p.initial, Must(Must(exact.New(m, p.initial, contour.Grid{Dt: 0.1}, exact.Options{})).Start(t.Context())))
	}
}

func neel(sites int) (s model.Initial) {
	for i := range sites {
		s.Up, s.Down = append(s.Up, float64(1-i%2)), append(s.Down, float64(i%2))
	}
	return s
}

// On a ring of free electrons, the staggered spin is the mean of cos(2 ε_k t) over the band.
func meltNeelState(t *testing.T, sites int) {
	m, grid := Must(model.New(model.Spec{Shape: []int{sites}, Periodic: []bool{true}, Hopping: 1})), contour.Grid{Dt: 0.03, Steps: 9}
	trace := Record(t, m, grid, Must(exact.New(m, neel(sites), grid, exact.Options{})), propagate.ObserverFunc(func(s *propagate.Slice) error {
		want := 0.0
		for k := range sites {
			want += math.Cos(4*s.Time*math.Cos(2*math.Pi*float64(k)/float64(sites))) / float64(sites)
		}
		Near(t, "the spin of the first site", real(s.Spin.At(0, 0)), want, 1e-11)
		return nil
	}))
	Below(t, "the largest residual", trace.Worst(), 1e-9)
}

func TestNeelStateOfFreeElectronsMeltsAsItsClosedForm(t *testing.T) { meltNeelState(t, 8) }

func TestSeedIsIgnoredWithAdvice(t *testing.T) {
	m, seeded := Must(model.New(Triangle(2))), Warm
	seeded.Seed = []float64{1, -1, 1}
	describe := func(initial model.Initial) propagate.Description {
		return Must(exact.New(m, initial, contour.Grid{Dt: 0.1}, exact.Options{})).Describe()
	}
	if d := describe(seeded); !d.Spins || len(d.Advice) != 1 || !strings.Contains(d.Advice[0], "initial.seed") {
		t.Errorf("with a seed: %+v", d)
	}
	if d := describe(Warm); d.Spins || d.Advice != nil {
		t.Errorf("without one: %+v", d)
	}
}

// A run from a state that was kicked at t = 0 is a branch of the run that was not, if H is constant.
func TestBranchIsTheKickedRunAndLeavesTheStepper(t *testing.T) {
	angles, grid := []float64{0.3, 0, 0}, contour.Grid{Dt: 0.05, Steps: 9}
	triangle, molecule := Triangle(2), RandomMolecule(3, 1.5)
	triangle.Drives, molecule.Drives, triangle.OnSiteUp = nil, nil, []float64{0.5, -0.2, 0}
	for _, spec := range []model.Spec{triangle, molecule} {
		m := Must(model.New(spec))
		s := Must(exact.New(m, Warm, grid, exact.Options{}))
		Record(t, m, grid, s)
		before := slices.Clone(s.State()[3].Data)
		spec.Drives = []model.Drive{{Term: model.OnSite, Sites: []int{0}, Kick: angles[0]}}
		want := run(t, spec, Warm, grid)
		for k, densities := range Must(s.Branch(angles, 4)) {
			for i, n := range densities {
				Near(t, "the density", n, real(want.Density[k+1][4*i]), 1e-11)
			}
		}
		if !slices.Equal(before, s.State()[3].Data) {
			t.Error("the branch changed the state")
		}
	}
}

func TestRestoredStepperContinuesToTheBitAndIsAsLargeAsEstimated(t *testing.T) {
	grid := contour.Grid{Dt: 0.05, Steps: 12}
	for name, p := range problems() {
		m := Must(model.New(p.spec))
		whole, restored := Must(exact.New(m, p.initial, grid, exact.Options{Threads: 1})), Must(exact.New(m, p.initial, grid, exact.Options{Threads: 2}))
		estimate := whole.Cost().State
		Record(t, m, contour.Grid{Dt: grid.Dt, Steps: 9}, whole)
		var arrays [][]complex128
		for _, a := range whole.State() {
			arrays = append(arrays, slices.Clone(a.Data))
		}
		if known := p.initial.Beta != inf || p.initial.Electrons != 0 && !strings.Contains(name, "quartet") && !strings.Contains(name, "polarised"); known {
			Near(t, name+": the estimated bytes", estimate, 16*float64(len(arrays[3])), 0)
		}
		last := &propagate.Slice{Step: grid.Steps, Time: grid.Time(grid.Steps), State: m.NewState(true)}
		if err := errors.Join(restored.RestoreState(arrays), restored.Step(last), whole.Step(last)); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(whole.State()[3].Data, restored.State()[3].Data) {
			t.Errorf("%s: the restored run has other bits", name)
		}
	}
}

func TestUnfitSpinsOccupationsAndMoleculesAreRefused(t *testing.T) {
	half := func(sites int) model.Initial {
		return model.Initial{Up: slices.Repeat([]float64{0.5}, sites), Down: slices.Repeat([]float64{0.5}, sites)}
	}
	mirrored, shell := Quench(2, 1, 0), RandomMolecule(3, 0)
	mirrored.OnSiteUp, mirrored.OnSiteDown = []float64{0.3, -0.3}, []float64{-0.3, 0.3}
	shell.H = [][]complex128{{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for _, c := range []struct {
		problem
		key, cause string
	}{
		{problem{mirrored, ground(1)}, "initial.beta", "electrons up are degenerate"},
		{problem{shell, ground(3)}, "initial.beta", "degenerate"},
		{problem{Quench(13, 1, 0), neel(13)}, "model.sites", "13 sites"},
		{problem{Quench(8, 1, 0), half(8)}, "initial.occupations", "mixture"},
		{problem{Quench(12, 1, 0), half(12)}, "initial.occupations", "mixture"},
		{problem{Quench(3, 1, 0), half(2)}, "initial.occupations_up", "2 values"},
		{problem{RandomMolecule(7, 1), Warm}, "model.file", "7 orbitals"},
		{problem{RandomMolecule(13, 1), ground(2)}, "model.file", "13 orbitals"},
	} {
		s, err := exact.New(Must(model.New(c.spec)), c.initial, contour.Grid{Dt: 0.1}, exact.Options{})
		if err == nil {
			_, err = s.Start(t.Context())
		}
		if refusal := (*model.Error)(nil); !errors.As(err, &refusal) || refusal.Key != c.key || !strings.Contains(refusal.Reason, c.cause) {
			t.Errorf("got %v, want a refusal of %s for %q", err, c.key, c.cause)
		}
	}
	uneven := half(7)
	uneven.Up[0] = 0.4
	if _, err := exact.New(Must(model.New(Quench(7, 1, 0))), uneven, contour.Grid{Dt: 0.1}, exact.Options{}); err != nil {
		t.Errorf("the largest mixture on 7 sites: %v", err)
	}
	if _, _, err := exact.Green(t.Context(), Must(model.New(mirrored)), Warm, contour.Grid{Dt: 0.1}, 2, 0, exact.Options{}); err == nil {
		t.Error("Green takes a spin that does not exist")
	}
}
