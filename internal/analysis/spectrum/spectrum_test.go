package spectrum

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/analysis/probe"
	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
	. "github.com/keldysh-go/keldysh/internal/testkit"
	"github.com/keldysh-go/keldysh/model"
)

// level is one orbital with the occupation 0.3, whose G has the phase ∫ ε dt. The model says what the checks expect.
func level(spec model.Spec, steps int, phase func(t float64) float64) (f *green.Function, visits *int) {
	f, visits = &green.Function{Model: Must(model.New(spec)), Grid: contour.Grid{Dt: 0.02, Steps: steps}, Spins: 1}, new(0)
	block := func(step, prime int) green.Block {
		*visits++
		u := cmplx.Rect(1, phase(f.Grid.Time(prime))-phase(f.Grid.Time(step)))
		return green.Block{Step: step, Prime: prime, Lesser: []complex128{0.3i * u}, Greater: []complex128{-0.7i * u}}
	}
	f.Row = func(_ context.Context, step, first int, visit func(green.Block)) error {
		for prime := first; prime <= step; prime++ {
			visit(block(step, prime))
		}
		return nil
	}
	f.Columns = func(_ context.Context, columns []green.Column, stride int, visit func(green.Block)) error {
		for _, c := range columns {
			for step := c.Prime; step <= c.Last; step += stride {
				visit(block(step, c.Prime))
			}
		}
		return nil
	}
	return f, visits
}

func TestProbeOfAMovingLevelIsItsSquaredAmplitude(t *testing.T) {
	// The level swings far from where it ends.
	shift := func(t float64) float64 { return 25 * math.Exp(-(t-8)*(t-8)/4) }
	phase := func(t float64) float64 { return -2*t + 25*math.Sqrt(math.Pi)*math.Erf((t-8)/2) }
	g, _ := level(model.Spec{H: [][]complex128{{-2}}, Drives: []model.Drive{{Term: model.OnSite, Value: shift}}}, 3000, phase)
	s := Must(Compute(t.Context(), g, Options{}))
	p := Must(s.Probe(t.Context(), spectral.Settings{}, probe.Pulses{Width: 1.2, Times: []float64{6.1, 8, 30}}))
	for pulse, centre := range p.Times {
		for m := 0; m < p.Points; m += 5 {
			amplitude := 0i
			for now := centre - 6; now < centre+6; now += 0.02 {
				x := (now - centre) / 1.2
				amplitude += cmplx.Rect(0.02*math.Exp(-x*x/2), p.Omega(m)*now-phase(now))
			}
			want := math.Pow(cmplx.Abs(amplitude), 2) / (2 * math.Pi * 1.2 * math.Sqrt(math.Pi))
			Near(t, "A", p.Pairs[pulse].A[m], want, 1e-5)
			Near(t, "the signal", p.Pairs[pulse].Occupied[m], 0.3*want, 1e-5)
		}
	}
}

func TestLookingBackAndForwardSeeTheLevelOfTheirTime(t *testing.T) {
	step := func(t float64) float64 { return 1.5 * (1 + math.Tanh(2*(t-30))) }
	phase := func(t float64) float64 { return 1.5 * (t + math.Log(math.Cosh(2*(t-30)))/2) }
	g, _ := level(model.Spec{H: [][]complex128{{0}}, Drives: []model.Drive{{Term: model.OnSite, Value: step}}}, 3000, phase)
	for want, o := range map[float64]Options{0: {At: new(20.0)}, 3: {From: new(40.0)}} {
		s := Must(Compute(t.Context(), g, o))
		if peaks := s.Peaks(s.A); len(peaks) != 1 || s.Warnings != nil {
			t.Fatal(peaks, s.Warnings)
		}
		Near(t, "the level", s.Peaks(s.A)[0].Omega, want, 1e-4)
		Near(t, "the occupation", s.Moment(s.Occupied, 0, 0), 0.3, 1e-5)
	}
}

func TestChecksCatchAWrongLevelAndALostPeak(t *testing.T) {
	g, _ := level(model.Spec{H: [][]complex128{{1}}}, 500, func(t float64) float64 { return 1.01 * t })
	if s := Must(Compute(t.Context(), g, Options{})); !s.Norm.Passed || s.FirstMoment.Passed || len(s.Warnings) != 1 {
		t.Error(s.Norm, s.FirstMoment, s.Warnings)
	}
	row := g.Row
	g.Row = func(ctx context.Context, step, first int, visit func(green.Block)) error {
		return row(ctx, step, first, func(b green.Block) {
			b.Greater = []complex128{0}
			visit(b)
		})
	}
	if s := Must(Compute(t.Context(), g, Options{})); s.Norm.Passed {
		t.Error(s.Norm)
	}
}

func TestLongRunReadsASmallPartOfG(t *testing.T) {
	const steps = 30_000
	g, visits := level(model.Spec{H: [][]complex128{{1}}}, steps, func(t float64) float64 { return t })
	Must(Must(Compute(t.Context(), g, Options{})).Probe(t.Context(), spectral.Settings{}, probe.Pulses{}))
	Below(t, "the share that is read", float64(*visits)/(steps*steps/2), 1e-3)
}

func BenchmarkLongRun(b *testing.B) {
	g, _ := level(model.Spec{H: [][]complex128{{1}}}, 30_000, func(t float64) float64 { return t + 3*math.Sin(t) })
	for b.Loop() {
		Must(Write(b.Context(), g, b.TempDir(), Options{}, probe.Pulses{}))
	}
}
