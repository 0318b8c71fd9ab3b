package kohnsham

import (
	"context"
	"math"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

var pair = model.Initial{Beta: math.Inf(1), Electrons: 2}

func TestExactPotentialMatchesTheReference(t *testing.T) {
	o := run(t, chain(2, 1), ground, untilTwo, Exact{})
	match(t, "n(2)", o.n[100], 0.6857907499, 1.0920463687, 1.1224909065, 1.0996719749)
	match(t, "v_s(0)", centred(o.total[0]), 0.1894470679, 0.0024219741, -0.2018367922, 0.0099677502)
	match(t, "v_s(1)", centred(o.total[50]), 0.6062714313, -0.0612336979, -0.380483937, -0.1645537964)
	match(t, "v_s(2)", centred(o.total[100]), 0.0120901257, 0.0233971959, -0.2365308143, 0.2010434926)

	dimer := chain(2, 1)
	dimer.Shape, dimer.OnSite = []int{2}, []float64{-0.5, 0.5}
	o = run(t, dimer, pair, untilTwo, Exact{})
	match(t, "the dimer's differences", []float64{o.n[100][0] - o.n[100][1], o.total[0][0] - o.total[0][1], o.total[100][0] - o.total[100][1]},
		0.3813657902, -0.3624893934, -0.268706057)
}

func TestInversionStopsWhereTheDensityIsNotRepresentable(t *testing.T) {
	const cause = "not representable: the Kohn-Sham potential is singular on the bond between sites"
	breakdown(t, chain(2, 1), ground, 0.05, Exact{}, 10.9224, 1e-4, cause)
	breakdown(t, chain(2, 3), ground, 0.02, Exact{}, 4.7034, 1e-4, cause)
}

// swing is a dimer with n_1 - n_2 = 0.9 (1 - cos 4t).
type swing struct{ Source }

func (swing) Guarantees() propagate.Laws { return propagate.Conserving }

func (swing) Start(context.Context) (propagate.Equilibrium, error) {
	return propagate.Equilibrium{State: &model.State{Density: contour.Matrix{N: 2, Data: []complex128{1, 1, 1, 1}}}}, nil
}

func (swing) Step(s *propagate.Slice) error {
	d, current := complex(0.45*(1-math.Cos(4*s.Time)), 0), complex(0, 0.9*math.Sin(4*s.Time))
	copy(s.Density.Data, []complex128{1 + d, -current, current, 1 - d})
	return nil
}

func TestPrescribedDensityHasTheClosedFormUntilItBreaksDown(t *testing.T) {
	spec, p := model.Spec{Shape: []int{2}, Hopping: 1}, Inverse{New: func(contour.Grid) (Source, error) { return swing{}, nil }}
	o := run(t, spec, pair, contour.Grid{Dt: 0.01, Steps: 30}, p)
	d, rate, acceleration := 0.9*(1-math.Cos(1.2)), 3.6*math.Sin(1.2), 14.4*math.Cos(1.2)
	Near(t, "v_1 - v_2", o.total[30][0]-o.total[30][1], -(acceleration+4*d)/math.Sqrt(4*(4-d*d)-rate*rate), 1e-9)
	breakdown(t, spec, pair, 0.005, p, 0.3853094967, 1e-9, "the bond between sites 1 and 2")
}

func TestFreeElectronsGiveBackTheAppliedPotential(t *testing.T) {
	o := run(t, Triangle(0), Warm, contour.Grid{Dt: 0.01, Steps: 60}, Exact{})
	for _, v := range o.xc {
		match(t, "v_xc", v, 0, 0, 0)
	}
}

func TestExactDensityIsReproducedAtAnyStepAndTemperature(t *testing.T) {
	grid, ring := contour.Grid{Dt: 0.1, Steps: 10}, Quench(4, 2, 0.3)
	ring.Periodic, ring.OnSite = []bool{true}, []float64{0.5, 0, -0.3, 0.1}
	for _, c := range []struct {
		spec    model.Spec
		initial model.Initial
	}{
		{Triangle(1), Warm}, {chain(4, 1), model.Initial{Beta: 300, Mu: 2}}, {chain(2, 0.5), model.Initial{Beta: math.Inf(1), Electrons: 3}}, {ring, pair},
	} {
		Below(t, "the error of the densities", apart(run(t, c.spec, c.initial, grid, Exact{}).n, densities(exactRun(t, c.spec, c.initial, grid))), 1e-9)
	}
}

func TestDensityOfASelfEnergyIsReproduced(t *testing.T) {
	m, grid := Must(model.New(Triangle(1))), contour.Grid{Dt: 0.02, Steps: 40}
	source := func(grid contour.Grid) (Source, error) {
		return kadanoffbaym.New(m, Warm, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{})
	}
	o, want := run(t, Triangle(1), Warm, grid, Inverse{New: source}), Record(t, m, grid, Must(source(grid)))
	Below(t, "the error of the densities", apart(o.n, densities(want)), 1e-9)
	Below(t, "the error of the energy", Distance(o.Energy, want.Energy, 1), 1e-12)
}

func TestDifferencesOfTheCurrentsGiveThePotentialOfTheEquationOfMotion(t *testing.T) {
	m, grid := Must(model.New(Triangle(1))), contour.Grid{Dt: 0.01, Steps: 60}
	source := func(grid contour.Grid) (Source, error) { return exact.New(m, Warm, grid, exact.Options{}) }
	Below(t, "the difference", apart(run(t, Triangle(1), Warm, grid, Inverse{New: source}).xc, run(t, Triangle(1), Warm, grid, Exact{}).xc), 1e-7)
}
