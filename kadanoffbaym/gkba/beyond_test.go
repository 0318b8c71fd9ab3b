package gkba

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/exact"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
)

// lattice is so many cells of two orbitals under a pulse, as a mesh or as a ring.
func lattice(cells int, mesh bool) model.Spec {
	spec := model.Spec{Shape: []int{2}, KPoints: []int{cells}, Hopping: 1, OnSite: []float64{-0.7, 0.7}, U: []float64{0.8}, NeighbourV: 0.2}
	if !mesh {
		spec.Shape, spec.KPoints, spec.Periodic, spec.OnSite = []int{2 * cells}, nil, []bool{true}, slices.Repeat(spec.OnSite, cells)
	}
	spec.Drives = []model.Drive{{Term: model.Peierls, Value: func(t float64) float64 { return 0.5 * math.Pow(math.Sin(2*t), 2) }}}
	return spec
}

func TestEveryMeshEqualsItsRing(t *testing.T) {
	initial, grid := model.Initial{Beta: 30, Mu: 0.8}, contour.Grid{Dt: 0.02, Steps: 30}
	extras := map[string]func(*model.Spec){
		"plain":   func(*model.Spec) {},
		"spin":    func(spec *model.Spec) { spec.OnSiteUp = slices.Repeat([]float64{0.2, 0}, len(spec.OnSite)/2) },
		"phonons": func(spec *model.Spec) { spec.Phonons = &model.Phonons{Frequency: 1.1, Coupling: []float64{0.2}} },
		"bath":    func(spec *model.Spec) { spec.Bath.Gamma = 0.3 },
	}
	for name, sigma := range SelfEnergies {
		for extra, add := range extras {
			if extra != "plain" && !InSample(name+extra, 3) {
				continue
			}
			cells := 3
			if extra == "plain" { // an even mesh has k points that pair with themselves at every other momentum
				cells = 4
			}
			t.Run(name+" "+extra, func(t *testing.T) {
				t.Parallel()
				var rows [2][][]complex128
				for k, mesh := range []bool{true, false} {
					spec := lattice(cells, mesh)
					add(&spec)
					trace := run(t, spec, initial, grid, sigma, Options{SwitchingTime: 1, Threads: 1})
					for step, rho := range trace.Density {
						rows[k] = append(rows[k], []complex128{rho[0], rho[1], trace.Double[step][1], linalg.Scaled(1/float64(len(spec.OnSite)), trace.Energy[step][0])})
					}
					Below(t, "the largest residual", trace.Worst(), 1e-6)
				}
				Below(t, "the difference", Distance(rows[0], rows[1], 1), 1e-8)
			})
		}
	}
}

func TestPhononsAreThoseOfMigdalToSecondOrder(t *testing.T) {
	initial, grid := model.Initial{Beta: 40, Mu: 0.3}, contour.Grid{Dt: 0.04, Steps: 40}
	var errors [2]float64
	for k, g := range []float64{0.1, 0.05} {
		spec := Triangle(0)
		spec.Phonons = &model.Phonons{Frequency: 1.3, Coupling: []float64{g, 0.5 * g, -g}}
		m := Must(model.New(spec))
		want := Record(t, m, grid, Must(kadanoffbaym.New(m, initial, grid, nil, kadanoffbaym.Options{})))
		got := run(t, spec, initial, grid, nil, Options{SwitchingTime: 300})
		errors[k] = Distance(got.Density, want.Density, 1) + Distance(got.Energy, want.Energy, 1)
	}
	Near(t, "the order of the difference", math.Log2(errors[0]/errors[1]), 4, 0.3)
}

// A correlation that is switched on at t = 0 is right to second order in U, but for the widths of the levels.
func TestLeadsDampTheCorrelationAsInTheTwoTimeEquations(t *testing.T) {
	initial, grid := model.Initial{Beta: 3}, contour.Grid{Dt: 0.04, Steps: 100}
	spec := Quench(2, 0, 1)
	spec.Leads = []model.Lead{{Gamma: 0.1, Heat: true}, {Site: 1, Gamma: 0.05, Polarisation: 0.5}}
	spec.Drives = append(spec.Drives, model.Drive{Term: model.HubbardU, Value: func(float64) float64 { return 0.1 }})
	m := Must(model.New(spec))
	want := Record(t, m, grid, Must(kadanoffbaym.New(m, initial, grid, selfenergy.SecondBorn{}, kadanoffbaym.Options{})))
	got, mean := run(t, spec, initial, grid, selfenergy.SecondBorn{}, Options{}), run(t, spec, initial, grid, nil, Options{})
	Below(t, "the error over that of Hartree-Fock", Distance(got.Double, want.Double, 1)/Distance(mean.Double, want.Double, 1), 0.1)
	Below(t, "the largest residual", got.Worst(), 1e-6)
}

func TestPurificationKeepsAnUnstableRunBounded(t *testing.T) {
	wave, grid := model.Initial{Up: []float64{1, 1, 0, 0}, Down: []float64{1, 1, 0, 0}}, contour.Grid{Dt: 0.02, Steps: 3000}
	m := Must(model.New(Quench(4, 4, 0)))
	plain := propagate.Run{Model: m, Grid: grid, Stepper: Must(New(m, wave, grid, selfenergy.TMatrixPH{}, Options{}))}
	err := plain.Execute(t.Context())
	if err == nil || !strings.Contains(err.Error(), "diverged") {
		t.Errorf("without purification the run ends with %v", err)
	}
	for _, c := range run(t, Quench(4, 4, 0), wave, grid, selfenergy.TMatrixPH{}, Options{Purify: true}).Audit.Checks {
		if limit := map[propagate.Laws]float64{propagate.Number: 1e-10, propagate.Energy: 1e-5, propagate.Occupations: margin}[c.Law]; limit > 0 {
			Below(t, c.Name, c.Max, limit)
		}
	}
}

// column returns G< and G> from a step t' to others, by the expansion.
func column(t *testing.T, m *model.Model, initial model.Initial, grid contour.Grid, sigma selfenergy.SelfEnergy, prime int, lasts ...int) map[[2]int][]complex128 {
	s, blocks := Must(New(m, initial, grid, sigma, Options{SwitchingTime: 150, Follows: true})), map[[2]int][]complex128{}
	Must(s.Start(t.Context()))
	for _, last := range lasts {
		if err := s.Follow(t.Context(), prime, last, func(step, line int, lesser, greater []complex128) {
			blocks[[2]int{step, line}] = slices.Concat(lesser, greater)
		}); err != nil {
			t.Fatal(err)
		}
	}
	return blocks
}

func TestDysonExpansionIsThatOfTheTwoTimeEquationsToSecondOrder(t *testing.T) {
	const prime = 15
	grid := contour.Grid{Dt: 0.04, Steps: 40}
	for name, sigma := range SelfEnergies {
		for _, kind := range []string{"restricted", "spin", "mesh"} {
			if kind != "restricted" && !InSample(name+kind, 3) {
				continue
			}
			t.Run(name+" "+kind, func(t *testing.T) {
				t.Parallel()
				var errors [2]float64
				for k, coupling := range []float64{0.1, 0.05} {
					spec, initial := Triangle(coupling), ground(2)
					switch kind {
					case "spin":
						spec.OnSiteUp = []float64{0.2, 0, -0.1}
					case "mesh":
						spec = lattice(3, true)
						spec.U, spec.NeighbourV = []float64{2 * coupling}, coupling/2
					}
					m := Must(model.New(spec))
					twoTime := Must(kadanoffbaym.New(m, initial, grid, sigma, kadanoffbaym.Options{}))
					Record(t, m, grid, twoTime)
					for key, got := range column(t, m, initial, grid, sigma, prime, grid.Steps, 0) {
						lesser, greater, err := twoTime.Green(key[1], key[0], prime)
						if err != nil {
							t.Fatal(err)
						}
						errors[k] = max(errors[k], linalg.Distance(got, slices.Concat(lesser.Data, greater.Data)))
					}
				}
				if sigma == nil {
					Below(t, "the difference in Hartree-Fock", errors[0], 1e-6)
				} else {
					Below(t, "3 less the order of the difference", 3-math.Log2(errors[0]/errors[1]), 0.2)
				}
			})
		}
	}
}

func TestDysonExpansionHasTheSatellitesOfTheExactSpectrum(t *testing.T) {
	m, initial, grid := Must(model.New(Quench(4, 0.5, 0))), ground(4), contour.Grid{Dt: 0.1, Steps: 100}
	want, _, err := exact.Green(t.Context(), m, initial, grid, model.Up, 0, exact.Options{})
	if err != nil {
		t.Fatal(err)
	}
	// weight is the occupied spectrum of the first site at the satellite of two holes in the lowest level and an electron in the lowest empty one.
	weight := func(lesser func(step int) complex128) (sum float64) {
		for step := range grid.Steps + 1 {
			s := grid.Time(step)
			sin, cos := math.Sincos(-3.61 * s)
			sum += grid.Dt * math.Exp(-s*s/9) * imag(complex(cos, sin)*lesser(step)) * min(1, 0.5+float64(step))
		}
		return sum
	}
	of := func(sigma selfenergy.SelfEnergy) float64 {
		blocks := column(t, m, initial, grid, sigma, 0, grid.Steps)
		return weight(func(step int) complex128 { return blocks[[2]int{step, 0}][0] })
	}
	satellite := weight(func(step int) complex128 { return want[step].Data[0] })
	Near(t, "the satellite over the exact one", of(selfenergy.SecondBorn{})/satellite, 1, 0.1)
	Below(t, "the same in Hartree-Fock", math.Abs(of(nil)/satellite), 0.1)
}

// BenchmarkCrystal is a chain of two bands on 32 k points, with its switching.
func BenchmarkCrystal(b *testing.B) {
	spec := lattice(32, true)
	spec.NeighbourV = 0
	for b.Loop() {
		run(b, spec, model.Initial{Beta: 50, Mu: 0.4}, contour.Grid{Dt: 0.02, Steps: 5000}, selfenergy.SecondBorn{}, Options{})
	}
}
