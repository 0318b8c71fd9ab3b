package dmft_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/dmft"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

var (
	tight = kadanoffbaym.Options{CorrectorTolerance: 1e-10}
	short = contour.Grid{Dt: 0.025, Steps: 30}
)

func run(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid, solver selfenergy.SelfEnergy, cells ...[]int) (*Trace, *kadanoffbaym.Stepper) {
	t.Helper()
	m := Must(model.New(spec))
	s := Must(dmft.New(m, initial, grid, solver, dmft.Options{Options: tight, Cells: cells}))
	return Record(t, m, grid, s), s
}

func differ(a, b *Trace) float64 {
	return max(Distance(a.Density, b.Density, 1), Distance(a.Energy, b.Energy, 1), Distance(a.Double, b.Double, 1))
}

func onSite(coupling float64) model.Spec {
	spec := Triangle(coupling)
	spec.V = nil
	return spec
}

func withoutCells(t *testing.T, spec model.Spec, sigma selfenergy.SelfEnergy) *Trace {
	m := Must(model.New(spec))
	return Record(t, m, short, Must(kadanoffbaym.New(m, Warm, short, sigma, tight)))
}

func TestOneCellOverTheWholeSystemIsTheSolverItself(t *testing.T) {
	for _, sigma := range []selfenergy.SelfEnergy{selfenergy.SecondBorn{}, selfenergy.GW{}} {
		got, _ := run(t, Triangle(1), Warm, short, sigma, []int{0, 1, 2})
		Below(t, "the difference", differ(got, withoutCells(t, Triangle(1), sigma)), 1e-11)
	}
}

// The self-energy is then local, and the hybridisation that of the free rest.
func TestInteractionOnOneSiteLeavesNothingOut(t *testing.T) {
	spec := func(u float64) model.Spec {
		spec := onSite(u)
		spec.U = []float64{0, u, 0}
		return spec
	}
	got, _ := run(t, spec(2), Warm, short, selfenergy.TMatrix{}, []int{1})
	Below(t, "the difference", Distance(got.Density, withoutCells(t, spec(2), selfenergy.TMatrix{}).Density, 1), 1e-11)

	miss := func(u float64) float64 {
		m := Must(model.New(spec(u)))
		got, _ := run(t, spec(u), Warm, short, dmft.IPT())
		return Distance(got.Density, Record(t, m, short, Must(exact.New(m, Warm, short, exact.Options{}))).Density, 1)
	}
	Near(t, "the order of IPT", math.Log2(miss(0.06)/miss(0.03)), 3, 0.15)
}

func TestSingleSiteCellsOfTheDimer(t *testing.T) {
	got, _ := run(t, model.Spec{Shape: []int{2}, Hopping: 1, U: []float64{2}}, model.Initial{Beta: 5, Mu: 1}, contour.Grid{Dt: 0.02}, dmft.IPT())
	// The exact impurity solution of these equations has 0.18356, and the exact dimer 0.13826.
	Near(t, "the double occupancy", real(got.Double[0][0]), 0.18356, 0.004)
}

var pulse = []model.Drive{
	{Term: model.Field, Value: func(t float64) float64 { return 1.5 * math.Cos(3*t) }},
	{Term: model.HubbardU, Value: func(t float64) float64 { return 0.3 + 0.5*t }},
	{Term: model.Hopping, Value: func(t float64) float64 { return 0.2 * math.Sin(2*t) }},
}

func TestKSummedLatticeEqualsTheRingOfSingleSiteCells(t *testing.T) {
	for name, solver := range map[string]selfenergy.SelfEnergy{"second Born": selfenergy.SecondBorn{}, "extended": selfenergy.GW{}, "IPT": dmft.IPT(), "NCA": dmft.NCA()} {
		infinite := model.Spec{Shape: []int{1}, KPoints: []int{4}, Hopping: 0.8, U: []float64{2}, Drives: pulse}
		if name == "extended" {
			infinite.NeighbourV = 0.3
		}
		ring := infinite
		ring.KPoints, ring.Shape, ring.Periodic = nil, []int{4}, []bool{true}
		got, _ := run(t, infinite, Warm, short, solver)
		want, _ := run(t, ring, Warm, short, solver)
		Near(t, name+": the energy", real(got.Energy[short.Steps][0]), real(want.Energy[short.Steps][0])/4, 1e-8)
		Near(t, name+": the double occupancy", real(got.Double[short.Steps][0]), real(want.Double[short.Steps][2]), 1e-8)
		if name != "IPT" {
			Below(t, name+": the largest residual", max(got.Worst(), want.Worst()), 1e-6)
		}
	}
}

// The end of an open chain of 12 sites has the first 23 moments of the semicircle.
func TestFreeBetheLatticeHasASemicircle(t *testing.T) {
	for name, solver := range map[string]selfenergy.SelfEnergy{"Hartree-Fock": nil, "IPT": dmft.IPT()} {
		initial := model.Initial{Beta: 1.5, Mu: 0.4}
		_, s := run(t, model.Spec{Bethe: true, Hopping: 0.9}, initial, short, solver)
		lesser, greater, err := s.Green(0, 30, 4)
		if err != nil {
			t.Fatal(err)
		}
		wantLesser, wantGreater := Free(Must(model.New(model.Spec{Shape: []int{12}, Hopping: 0.9})), initial.Beta, initial.Mu, short.Time(30), short.Time(4))
		Below(t, name+": the error", max(cmplx.Abs(lesser.Data[0]-wantLesser[0]), cmplx.Abs(greater.Data[0]-wantGreater[0])), 1e-8)
	}
}

func TestBetheLatticeKeepsTheLawsUnderEveryDrive(t *testing.T) {
	for name, solver := range map[string]selfenergy.SelfEnergy{"T-matrix": selfenergy.TMatrix{}, "NCA": dmft.NCA(), "IPT": dmft.IPT()} {
		got, s := run(t, model.Spec{Bethe: true, Hopping: 1, U: []float64{3}, Drives: pulse}, model.Initial{Beta: 4, Electrons: 0.8}, short, solver)
		Near(t, name+": N", got.Equilibrium.Electrons, 0.8, 1e-8)
		if conserving := got.Worst() < 1e-6; conserving != (name != "IPT") || conserving != (s.Guarantees()&propagate.Energy != 0) {
			t.Errorf("%s has the residual %g, and guarantees %b", name, got.Worst(), s.Guarantees())
		}
	}
}

// IPT is exact for the atom only at half filling.
func TestAtomIsExact(t *testing.T) {
	drives := []model.Drive{{Term: model.OnSite, Value: math.Sin}, pulse[1]}
	for name, c := range map[string]struct {
		spec   model.Spec
		solver selfenergy.SelfEnergy
		mu     float64
	}{
		"NCA, one site": {model.Spec{Shape: []int{1}, Drives: drives}, dmft.NCA(), 0.7},
		"NCA, Bethe":    {model.Spec{Bethe: true, Drives: drives}, dmft.NCA(), 0.7},
		"IPT, Bethe":    {model.Spec{Bethe: true}, dmft.IPT(), 1.5},
	} {
		c.spec.U = []float64{3}
		initial, atom := model.Initial{Beta: 2, Mu: c.mu}, Must(model.New(model.Spec{Shape: []int{1}, U: c.spec.U, Drives: c.spec.Drives}))
		got, s := run(t, c.spec, initial, short, c.solver)
		Below(t, name+": the difference", differ(got, Record(t, atom, short, Must(exact.New(atom, initial, short, exact.Options{})))), 1e-8)
		lesser, greater, err := s.Green(0, 30, 5)
		wantLesser, wantGreater, exactErr := exact.Green(t.Context(), atom, initial, short, 5, exact.Options{})
		if err != nil || exactErr != nil {
			t.Fatal(err, exactErr)
		}
		Below(t, name+": the error of G", max(cmplx.Abs(lesser.Data[0]-wantLesser[25].Data[0]), cmplx.Abs(greater.Data[0]-wantGreater[25].Data[0])), 1e-8)
	}
}

// Second order in the hopping is the first in the hybridisation, and has no non-local part in the energy.
func TestNCAErrorIsFourthOrderInTheHopping(t *testing.T) {
	miss := func(hopping float64) float64 {
		spec := Quench(2, 2, 1.5)
		spec.Hopping, spec.OnSite = hopping, []float64{0.3, -0.2}
		m := Must(model.New(spec))
		got, _ := run(t, spec, Warm, short, dmft.NCA())
		want := Record(t, m, short, Must(exact.New(m, Warm, short, exact.Options{})))
		return max(Distance(got.Energy, want.Energy, 1), Distance(got.Double, want.Double, 1))
	}
	Near(t, "the order", math.Log2(miss(0.08)/miss(0.04)), 4, 0.15)
}

func TestNCAOpensAMottGap(t *testing.T) {
	grid := contour.Grid{Dt: 0.04, Steps: 250}
	spectrum := func(u float64) func(omega float64) float64 {
		_, s := run(t, model.Spec{Bethe: true, Hopping: 1, U: []float64{u}, OnSite: []float64{-u / 2}}, model.Initial{Beta: 5}, grid, dmft.NCA())
		return func(omega float64) (a float64) {
			for step := range grid.Steps + 1 {
				lesser, greater, _ := s.Green(0, step, 0)
				time := grid.Time(step)
				a -= float64(min(step+1, 2)) / 2 * grid.Dt / math.Pi * imag((greater.Data[0]-lesser.Data[0])*cmplx.Rect(math.Exp(-time*time/18), omega*time))
			}
			return a
		}
	}
	insulator, metal := spectrum(8), spectrum(1.5)
	Below(t, "A(0) of the insulator", math.Abs(insulator(0)), 1e-4)
	Near(t, "the height of its Hubbard band, half a semicircle's", insulator(4), 1/(2*math.Pi), 0.01)
	Below(t, "what the metal's A(0) lacks of 0.15", 0.15-metal(0), 0)
}
