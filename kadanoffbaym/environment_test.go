package kadanoffbaym_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

func constant(v float64) func(float64) float64 { return func(float64) float64 { return v } }

// twoTime runs a model, and returns the currents from its leads too.
func twoTime(t *testing.T, spec model.Spec, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy) (trace *Trace, inflow [][]float64) {
	t.Helper()
	m := Must(model.New(spec))
	trace = Record(t, m, grid, Must(kadanoffbaym.New(m, initial, grid, sigma, kadanoffbaym.Options{CorrectorTolerance: 1e-10})), propagate.ObserverFunc(func(s *propagate.Slice) error {
		inflow = append(inflow, append([]float64(nil), s.Inflow...))
		return nil
	}))
	return trace, inflow
}

// Until a signal returns from its far end, a long chain is a lead.
func TestChainLeadMatchesALongChain(t *testing.T) {
	const length = 40
	bias, grid := func(t float64) float64 { return 0.8 + math.Sin(2*t) }, contour.Grid{Dt: 0.025, Steps: 100}
	open := Triangle(0)
	open.Leads = []model.Lead{{Site: 2, Coupling: 0.7, Hopping: 1.2, OnSite: 0.3}}
	open.Drives = []model.Drive{open.Drives[0], {Term: model.Bias, Value: bias}, {Term: model.OnSite, Sites: []int{2}, Kick: 0.4}}
	closed := model.Spec{Drives: []model.Drive{open.Drives[0], {Term: model.OnSite, Value: bias}, open.Drives[2]}}
	for i := range 3 + length {
		closed.H = append(closed.H, make([]complex128, 3+length))
		if i < 3 {
			copy(closed.H[i], open.H[i])
			continue
		}
		hop := complex(map[bool]float64{true: -0.7, false: -1.2}[i == 3], 0)
		closed.H[i][i], closed.H[i][i-1], closed.H[i-1][i], closed.Drives[1].Sites = 0.3, hop, hop, append(closed.Drives[1].Sites, i)
	}
	got, inflow := twoTime(t, open, Warm, grid, nil)
	m := Must(model.New(closed))
	Record(t, m, grid, Must(kadanoffbaym.NewHartreeFock(m, Warm, grid, kadanoffbaym.Options{})), propagate.ObserverFunc(func(s *propagate.Slice) error {
		_, current := s.Hamiltonian.Flow(3, &s.State)
		Near(t, "the current", inflow[s.Step][0], -current, 1e-8)
		Near(t, "n_3", real(got.Density[s.Step][8]), real(s.Density.At(2, 2)), 1e-8)
		return nil
	}))
	Below(t, "the largest residual", got.Worst(), 1e-7)
}

func TestLevelReachesTheLandauerCurrent(t *testing.T) {
	Lengthy(t)
	const level, left, right = 0.3, 0.7, -0.5
	initial := model.Initial{Beta: 4, Mu: 0.1}
	for name, c := range map[string]struct {
		leads []model.Lead
		grid  contour.Grid
	}{
		"wide":  {[]model.Lead{{Gamma: 1.2}, {Gamma: 0.8}}, contour.Grid{Dt: 0.01, Steps: 900}},
		"chain": {[]model.Lead{{Coupling: 1.3, Hopping: 3}, {Coupling: 1.1, Hopping: 3}}, contour.Grid{Dt: 0.025, Steps: 900}},
	} {
		retarded := func(l model.Lead, omega float64) complex128 {
			if l.Gamma > 0 {
				return complex(0, -l.Gamma/2)
			}
			x := complex(omega/(2*l.Hopping), 1e-300)
			return complex(l.Coupling*l.Coupling/l.Hopping, 0) * (x - cmplx.Sqrt(x-1)*cmplx.Sqrt(x+1))
		}
		want := quadrature.Integral(func(omega float64) float64 {
			a, b := retarded(c.leads[0], omega-left), retarded(c.leads[1], omega-right)
			window := dlr.Fermi(initial.Beta*(omega-initial.Mu-left)) - dlr.Fermi(initial.Beta*(omega-initial.Mu-right))
			return 4 * imag(a) * imag(b) * window / math.Pow(cmplx.Abs(complex(omega-level, 0)-a-b), 2) / math.Pi
		}, -8, 8, 2000)
		ramp := func(size float64) func(float64) float64 { // a sudden bias rings at the edges of a chain's band
			if name == "wide" {
				return constant(size)
			}
			return func(t float64) float64 { return size * (1 - math.Exp(-t*t)) }
		}
		trace, inflow := twoTime(t, model.Spec{H: [][]complex128{{level}}, Leads: c.leads, Drives: []model.Drive{
			{Term: model.Bias, Value: ramp(left)}, {Term: model.Bias, Lead: 1, Value: ramp(right)},
		}}, initial, c.grid, nil)
		Near(t, name+": the current from the left", inflow[c.grid.Steps][0], want, 1e-5)
		Near(t, name+": the current from the right", inflow[c.grid.Steps][1], -want, 1e-5)
		Below(t, name+": the largest residual", trace.Worst(), 1e-4)
	}
}

func TestAuditCountsLeadsAndPhonons(t *testing.T) {
	spec := Triangle(1)
	spec.Leads, spec.OnSiteUp = []model.Lead{{Site: 0, Coupling: 0.5, Hopping: 1}, {Site: 2, Coupling: 0.8, Hopping: 1.5}}, []float64{0.2, 0, -0.1}
	spec.Phonons = &model.Phonons{Frequency: 1.4, Coupling: []float64{0.3, 0.2, -0.4}}
	spec.Drives = append(spec.Drives, model.Drive{Term: model.Bias, Lead: 1, Value: math.Cos})
	for _, sigma := range []selfenergy.SelfEnergy{nil, selfenergy.SecondBorn{}, selfenergy.GW{}} {
		trace, _ := twoTime(t, spec, Warm, contour.Grid{Dt: 0.02, Steps: 50}, sigma)
		Below(t, "the largest residual", trace.Worst(), 1e-7)
	}
}

// One site with its mode is solved by a displacement: the levels are ε n - g² n² / ω + ω m.
func TestMigdalErrorIsFourthOrderInTheCoupling(t *testing.T) {
	const level, frequency = 0.5, 1.3
	grid := contour.Grid{Dt: 0.03, Steps: 60}
	miss := func(g float64) (energy, lesser float64) {
		m := Must(model.New(model.Spec{H: [][]complex128{{level}}, Phonons: &model.Phonons{Frequency: frequency, Coupling: []float64{g}}}))
		s := Must(kadanoffbaym.New(m, Warm, grid, nil, kadanoffbaym.Options{CorrectorTolerance: 1e-12}))
		trace := Record(t, m, grid, s)
		got, _, err := s.Green(0, grid.Steps, 0)
		if err != nil {
			t.Fatal(err)
		}
		levelOf := func(n float64) float64 { return level*n - g*g*n*n/frequency }
		end, bosons := grid.Time(grid.Steps), 1/math.Expm1(Warm.Beta*frequency)
		shake := complex(g*g/frequency/frequency, 0) * (complex(bosons+1, 0)*(cmplx.Rect(1, frequency*end)-1) + complex(bosons, 0)*(cmplx.Rect(1, -frequency*end)-1))
		partition, mean, want := 0.0, 0.0, 0i
		for _, n := range []float64{0, 1, 1, 2} {
			weight := math.Exp(-Warm.Beta * (levelOf(n) - Warm.Mu*n))
			partition, mean = partition+weight, mean+weight*levelOf(n)
			want += 1i * cmplx.Rect(weight*n/2, (levelOf(n-1)-levelOf(n))*end) * cmplx.Exp(shake)
		}
		return math.Abs(trace.Equilibrium.Energy - mean/partition - frequency*bosons), cmplx.Abs(got.Data[0] - want/complex(partition, 0))
	}
	strongEnergy, strongLesser := miss(0.06)
	weakEnergy, weakLesser := miss(0.03)
	Near(t, "the order of the energy", math.Log2(strongEnergy/weakEnergy), 4, 0.1)
	Near(t, "the order of G<", math.Log2(strongLesser/weakLesser), 4, 0.1)
}
