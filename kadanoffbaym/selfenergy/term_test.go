package selfenergy_test

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// formula is a term that is given by its elements.
type formula struct {
	traits  selfenergy.Traits
	element func(p *selfenergy.Pair, i, j int) complex128
}

func (formula) Guarantees() propagate.Laws  { return propagate.Conserving }
func (f formula) Traits() selfenergy.Traits { return f.traits }

func (f formula) Evaluate(sigma contour.Matrix, p *selfenergy.Pair) {
	for at := range sigma.Data {
		sigma.Data[at] = f.element(p, at%sigma.N, at/sigma.N)
	}
}

func diagonal(kind selfenergy.Kind, element func(p *selfenergy.Pair, i int) complex128) formula {
	return formula{selfenergy.Traits{Kind: kind, Range: selfenergy.WithinCell}, func(p *selfenergy.Pair, i, j int) complex128 {
		if i != j {
			return 0
		}
		return element(p, i)
	}}
}

var (
	disorder = diagonal(selfenergy.Scattering, func(p *selfenergy.Pair, i int) complex128 { return 0.25 * p.Forward.At(i, i) })
	bath     = diagonal(selfenergy.Reservoir, func(p *selfenergy.Pair, _ int) complex128 { return 0.36 * p.Level(0.7) })
	pulse    = []model.Drive{{Term: model.Field, Value: func(t float64) float64 { return 1.5 * math.Cos(3*t) }}}
)

func audited(t *testing.T, spec model.Spec, sigma selfenergy.SelfEnergy) *Trace {
	t.Helper()
	m, grid := Must(model.New(spec)), contour.Grid{Dt: 0.02, Steps: 30}
	trace := Record(t, m, grid, Must(kadanoffbaym.New(m, Warm, grid, sigma, kadanoffbaym.Options{CorrectorTolerance: 1e-11})))
	Below(t, "the largest residual", trace.Worst(), 1e-7)
	return trace
}

func TestDisorderKeepsTheEnergyAndAddsNoDoubleOccupancy(t *testing.T) {
	spec := Quench(3, 0.001, 1)
	plain := audited(t, spec, disorder)
	for step, rho := range plain.Density {
		Near(t, "the double occupancy", real(plain.Double[step][0]), linalg.Abs2(rho[0])/4, 1e-12)
	}
}

// The levels of the bath are further sites of a free system. A kick is on the system alone.
func TestABathIsItsLevelsAsSites(t *testing.T) {
	drives := []model.Drive{{Term: model.OnSite, Sites: []int{0}, Kick: 0.4}, {Term: model.OnSite, Sites: []int{1}, Value: math.Cos}}
	got := audited(t, model.Spec{H: [][]complex128{{0.3, -1i}, {1i, 0}}, Drives: drives}, bath)
	want := audited(t, model.Spec{H: [][]complex128{{0.3, -1i, 0.6, 0}, {1i, 0, 0, 0.6}, {0.6, 0, 0.7, 0}, {0, 0.6, 0, 0.7}}, Drives: drives}, nil)
	for step, rho := range got.Density {
		Below(t, "the difference", cmplx.Abs(rho[0]-want.Density[step][0])+cmplx.Abs(rho[2]-want.Density[step][4]), 1e-9)
	}
}

func TestTermsAddToLeadsPhononsAndTheBetheLattice(t *testing.T) {
	sum := selfenergy.Sum{Base: selfenergy.TMatrix{}, Terms: []selfenergy.Term{bath, disorder}}
	open := Triangle(0.5)
	open.Leads, open.Phonons = []model.Lead{{Site: 1, Coupling: 0.5, Hopping: 1}}, &model.Phonons{Frequency: 1.3, Coupling: []float64{0.2}}
	audited(t, open, sum)
	audited(t, model.Spec{Bethe: true, Hopping: 1, U: []float64{1}, Drives: pulse}, sum)
}

func TestATermHoldsOnlyWithinItsRange(t *testing.T) {
	const sites = 5
	ring := model.Spec{Shape: []int{sites}, Periodic: []bool{true}, Hopping: 1, U: []float64{2}, Drives: pulse}
	mesh := model.Spec{Shape: []int{1}, KPoints: []int{sites}, Hopping: 1, U: []float64{2}, Drives: pulse}
	neighbours := formula{selfenergy.Traits{Kind: selfenergy.Scattering, Range: selfenergy.AllCells}, func(p *selfenergy.Pair, i, j int) complex128 {
		distance := (i - j + p.Cell[0] + sites) % sites
		return map[int]complex128{0: 0.3, 1: 0.1, sites - 1: 0.1}[distance] * p.Forward.At(i, j)
	}}
	for _, term := range []selfenergy.Term{onSiteBorn{}, neighbours} {
		want := audited(t, ring, term)
		for step, energy := range audited(t, mesh, term).Energy {
			Near(t, "the energy per site", real(energy[0]), real(want.Energy[step][0])/sites, 1e-9)
		}
	}
	_, err := kadanoffbaym.New(Must(model.New(mesh)), Warm, contour.Grid{Dt: 0.1}, struct{ selfenergy.Local }{onSiteBorn{}}, kadanoffbaym.Options{})
	if err == nil || !strings.Contains(err.Error(), "Range") {
		t.Errorf("a self-energy without a range is taken on k points: %v", err)
	}
}
