package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

func sampled(f func(t float64) float64) (x, y []float64) {
	x = floats.Span(make([]float64, 400), 10, 50)
	for _, t := range x {
		y = append(y, f(t))
	}
	return x, y
}

func TestEachFormFindsItsOwnParameters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		omega, rate, size, phase := 0.5+10*random.Float64(), 0.4*random.Float64()-0.05, math.Pow(10, 8*random.Float64()-6), 7*random.Float64()
		for form, c := range map[string]struct {
			f    func(t float64) float64
			want float64
		}{
			Slope:     {func(t float64) float64 { return size * (3 + rate*t) }, size * rate},
			Rate:      {func(t float64) float64 { return size * (2 - math.Exp(-rate*(t-10))) }, rate},
			Frequency: {func(t float64) float64 { return size * (5 + math.Exp(-rate*(t-10))*math.Cos(omega*t+phase)) }, omega},
		} {
			x, y := sampled(c.f)
			r := Must(Curve(form, x, y, nil))
			Near(t, form, r.Values[0].Value, c.want, 1e-6*math.Abs(c.want))
			if r.Warnings != nil {
				t.Error(form, omega, rate, r.Warnings)
			}
		}
	}
}

// Each curve departs from its form, as those of a run do.
func TestTheErrorCoversTheTruthWithoutBeingUseless(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range []struct {
		form       string
		f          func(t float64) float64
		want, most float64
	}{
		{Mean, func(t float64) float64 { return 2 + math.Cos(1.1*t)/math.Sqrt(t) }, 2, 0.005},
		{Frequency, func(t float64) float64 { return math.Cos(1.5*t)/math.Sqrt(t) + 0.02*math.Cos(4*t) }, 1.5, 0.005},
		{Rate, func(t float64) float64 { return math.Exp(-0.1*t) + 0.3*math.Exp(-0.4*t) }, 0.1, 0.005},
		{Rate, func(t float64) float64 { return math.Exp(-0.05*t) + 1e-3*random.NormFloat64() }, 0.05, 0.002},
	} {
		x, y := sampled(c.f)
		v := Must(Curve(c.form, x, y, nil)).Values[0]
		Near(t, c.form, v.Value, c.want, 2*v.Error)
		Below(t, "its error", v.Error, c.most)
	}
}
