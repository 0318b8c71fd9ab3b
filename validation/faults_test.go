package validation_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/kadanoffbaym"
	"github.com/keldysh-go/keldysh/kadanoffbaym/selfenergy"
	"github.com/keldysh-go/keldysh/model"
	"github.com/keldysh-go/keldysh/propagate"
	"github.com/keldysh-go/keldysh/validation"
	"github.com/keldysh-go/keldysh/validation/deep"
)

// faulty is a self-energy that claims to be conserving.
type faulty func(sigma contour.Matrix, p *selfenergy.Pair)

func (f faulty) Evaluate(sigma contour.Matrix, p *selfenergy.Pair) { f(sigma, p) }
func (faulty) Guarantees() propagate.Laws                          { return propagate.Conserving }

var secondBorn = selfenergy.SecondBorn{}.Evaluate

func scaled(factor func(*selfenergy.Pair) float64) faulty {
	return func(sigma contour.Matrix, p *selfenergy.Pair) {
		secondBorn(sigma, p)
		linalg.Scale(sigma.Data, factor(p))
	}
}

func transposed(sigma contour.Matrix, p *selfenergy.Pair) {
	for k, g := range p.Forward.Data {
		sigma.Data[k] = complex(p.Left.Interaction.U[k%sigma.N]*p.Right.Interaction.U[k/sigma.N], 0) * g * g * p.Backward.Data[k]
	}
}

// meanFieldLine takes one line of the diagram from another propagator, which follows a gauge
// transformation as a Hartree-Fock one does, but is not the G that Σ acts on.
func meanFieldLine(sigma contour.Matrix, p *selfenergy.Pair) {
	secondBorn(sigma, p)
	z1, z2 := p.Left.Point, p.Right.Point
	for k := range sigma.Data {
		sigma.Data[k] *= cmplx.Rect(1, 0.3*(math.Sin(z1.Time)*float64(k%sigma.N)-math.Sin(z2.Time)*float64(k/sigma.N)))
	}
}

// notRebuilt replays the self-energy of the sound run, whatever a kick or a gauge does to G.
func notRebuilt(t *testing.T, grid contour.Grid) faulty {
	type key struct {
		left, right contour.Point
		later       bool
		u           float64 // the double occupancy is probed with other ones
	}
	m, values := Must(model.New(chain(1))), map[key][]complex128{}
	run := propagate.Run{Model: m, Grid: grid, SkipKick: true, Stepper: stepper(m, grid, faulty(func(sigma contour.Matrix, p *selfenergy.Pair) {
		secondBorn(sigma, p)
		values[key{p.Left.Point, p.Right.Point, p.Later, p.Left.Interaction.U[0]}] = slices.Clone(sigma.Data)
	}))}
	if err := run.Execute(t.Context()); err != nil {
		t.Fatal(err)
	}
	return func(sigma contour.Matrix, p *selfenergy.Pair) {
		secondBorn(sigma, p)
		if !p.Left.Point.Imaginary {
			copy(sigma.Data, values[key{p.Left.Point, p.Right.Point, p.Later, p.Left.Interaction.U[0]}])
		}
	}
}

const dt, steps = 0.02, 60

func chain(hopping float64) model.Spec {
	spec := Quench(3, 2, 1)
	spec.Hopping, spec.OnSite = hopping, []float64{0.5, 0, -0.3}
	spec.Drives = append(spec.Drives, model.Drive{Term: model.Peierls, Value: func(t float64) float64 { return 0.5 * math.Sin(3*t) }})
	return spec
}

func stepper(m *model.Model, grid contour.Grid, sigma selfenergy.SelfEnergy) *kadanoffbaym.Stepper {
	return Must(kadanoffbaym.New(m, Warm, grid, sigma, kadanoffbaym.Options{Threads: 1, CorrectorTolerance: 1e-10}))
}

func failures(checks []validation.Check) (names []string) {
	for _, c := range checks {
		if !c.Passed() {
			names = append(names, c.Name)
		}
	}
	return names
}

// The table of docs/checks.md.
func TestEachFaultIsCaughtByItsChecks(t *testing.T) {
	for _, c := range []struct {
		fault string
		sigma faulty
		error float64 // in the hopping
		stale bool
		want  string
	}{
		{fault: "none", sigma: secondBorn},
		{fault: "the stepper's hopping is 1% off", sigma: secondBorn, error: 0.01, want: "continuity energy f_sum branch"},
		{fault: "G_ij for G_ji", sigma: transposed, want: "number continuity energy f_sum branch twin"},
		{fault: "Σ is not rebuilt", stale: true, want: "f_sum branch twin"},
		{fault: "Σ from other propagators", sigma: meanFieldLine, want: "number continuity energy"},
		{fault: "the memory is cut", want: "energy", sigma: scaled(func(p *selfenergy.Pair) float64 {
			return math.Exp(-math.Pow(math.Abs(p.Left.Point.Time-p.Right.Point.Time)/0.5, 4))
		})},
		{fault: "Σ is doubled", sigma: scaled(func(*selfenergy.Pair) float64 { return 2 })},
	} {
		t.Run(c.fault, func(t *testing.T) {
			build := func(spec model.Spec, grid contour.Grid) (deep.Stepper, error) {
				spec.Hopping += c.error
				if c.stale {
					c.sigma = notRebuilt(t, grid)
				}
				return stepper(Must(model.New(spec)), grid, c.sigma), nil
			}
			m, grid := Must(model.New(chain(1))), contour.Grid{Dt: dt, Steps: steps}
			got := failures(Record(t, m, grid, Must(build(chain(1), grid))).Audit.Checks)
			report := Must(deep.Check(t.Context(), deep.Subject{Spec: chain(1), Grid: grid, Tolerance: 1e-4, New: build}))
			if !report.KickedBranch.Passed {
				got = append(got, "branch")
			}
			if !report.GaugeTwin.Passed {
				got = append(got, "twin")
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("caught by %q, want %q", got, c.want)
			}
			if c.fault == "none" {
				Near(t, "the observed order", *report.Order, 8, 0.7)
			}
		})
	}
}

// tampered changes a slice after the stepper has filled it.
type tampered struct {
	propagate.Stepper
	change     func(*propagate.Slice)
	guarantees propagate.Laws
}

func (s tampered) Guarantees() propagate.Laws { return s.guarantees }

func (s tampered) Step(slice *propagate.Slice) error {
	err := s.Stepper.Step(slice)
	if slice.Step >= 20 {
		s.change(slice)
	}
	return err
}

func TestEachLawFailsOnItsOwnViolationOnlyIfGuaranteed(t *testing.T) {
	m, grid := Must(model.New(chain(1))), contour.Grid{Dt: dt, Steps: 25}
	for law, change := range map[propagate.Laws]func(*propagate.Slice){
		propagate.Number:      func(s *propagate.Slice) { s.Density.Data[0] += 1e-3 },
		propagate.Continuity:  func(s *propagate.Slice) { s.Density.Data[0] += 1e-5; s.Density.Data[4] -= 1e-5 },
		propagate.Energy:      func(s *propagate.Slice) { s.InteractionEnergy += 1e-3 },
		propagate.FSum:        func(s *propagate.Slice) { s.KickResponse[1] = math.NaN() },
		propagate.Hermiticity: func(s *propagate.Slice) { s.Density.Data[2] += 1e-3i },
		propagate.Occupations: func(s *propagate.Slice) { s.Density.Data[2] += 2; s.Density.Data[6] += 2 },
	} {
		for _, guaranteed := range []propagate.Laws{law, 0} {
			sound := Must(kadanoffbaym.NewHartreeFock(m, Warm, grid, kadanoffbaym.Options{}))
			audit := Record(t, m, grid, tampered{sound, change, guaranteed}).Audit
			c := audit.Checks[slices.IndexFunc(audit.Checks, func(c validation.Check) bool { return c.Law == law })]
			if c.Passed() || c.Violated != grid.Time(20) || audit.Failed() != (guaranteed != 0) {
				t.Errorf("guaranteed %b: %+v, failed: %v", guaranteed, c, audit.Failed())
			}
		}
	}
}

func TestHermiticityCatchesASymmetryAppliedPerElement(t *testing.T) {
	perElement := faulty(func(sigma contour.Matrix, p *selfenergy.Pair) {
		secondBorn(sigma, p)
		for i := 0; i < sigma.N && !p.Left.Point.Imaginary; i++ {
			for j := range i {
				sigma.Set(i, j, sigma.At(j, i))
			}
		}
	})
	m, grid := Must(model.New(chain(1))), contour.Grid{Dt: dt, Steps: 25}
	if got := failures(Record(t, m, grid, stepper(m, grid, perElement)).Audit.Checks); !slices.Contains(got, "hermiticity") {
		t.Errorf("caught by %q", got)
	}
}
