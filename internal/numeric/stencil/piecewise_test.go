package stencil

import (
	"math"
	"math/cmplx"
	"testing"
)

func TestPiecewiseIntegratesAPolynomialInEachSegment(t *testing.T) {
	const dt = 0.1
	seams := []Seam{{Step: 11, Lead: 0.3}, {Step: 15, Lead: 0}, {Step: 23, Lead: 1}, {Step: 24, Lead: 0.5}}
	p := NewPiecewise(8, dt, seams)
	p.Reach(40)
	// Each segment has a power of the time since its seam, of the highest degree that its points can hold.
	since := func(s *Segment, step float64) float64 { return dt * (step - float64(s.First) + s.Lead) }
	whole := 0.0
	for n := range 41 {
		s := p.Segment(n)
		if n == s.First && n > 0 {
			ended := p.Segment(n - 1)
			whole += math.Pow(since(ended, float64(ended.Last)+ended.Trail), float64(ended.Points))
		}
		weights, got := p.UpTo(n), 0.0
		for k := range p.Top(n) + 1 {
			own := p.Segment(k)
			got += weights.At(k) * float64(own.Points) * math.Pow(since(own, float64(k)), float64(own.Points-1))
		}
		if want := whole + math.Pow(since(s, float64(n)), float64(s.Points)); !(math.Abs(got-want) < 1e-11) {
			t.Errorf("up to step %d: got %.14g, want %.14g", n, got, want)
		}
	}
}

func TestFittedRulesBeatPolynomialOnesOverTheirRange(t *testing.T) {
	const highest = 0.4
	for name, c := range map[string]struct {
		rule       func(phase float64) []float64
		polynomial []float64
		exact      func(x complex128) complex128 // for exp(x k)
	}{
		"step":     {FittedStep, Partial(8, 0, 1), func(x complex128) complex128 { return (cmplx.Exp(x) - 1) / x }},
		"forecast": {FittedForecast, Partial(8, -1, 0), func(x complex128) complex128 { return (1 - cmplx.Exp(-x)) / x }},
		"Gregory":  {FittedGregory, Gregory(8), func(x complex128) complex128 { return 1/(cmplx.Exp(x)-1) - 1/x }},
	} {
		worst := func(weights []float64) (largest float64) {
			for phase := 0.01; phase <= highest; phase += 0.01 {
				sum := -c.exact(complex(0, phase))
				for k, w := range weights {
					sum += cmplx.Rect(w, phase*float64(k))
				}
				largest = max(largest, cmplx.Abs(sum))
			}
			return largest
		}
		if fitted, plain := worst(c.rule(highest)), worst(c.polynomial); !(fitted < plain/30) {
			t.Errorf("%s: the error is %.2g, and that of the polynomial rule %.2g", name, fitted, plain)
		}
		for k, w := range c.rule(0) {
			if !(math.Abs(w-c.polynomial[k]) < 1e-11) {
				t.Errorf("%s: without a frequency, weight %d is %g and not %g", name, k, w, c.polynomial[k])
			}
		}
	}
}
