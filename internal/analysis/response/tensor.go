package response

import (
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/spectral"
)

// component is an element of the tensor, at one probe time. Its name has the axis of the answer and then that of the field.
type component struct {
	name   string
	signal []float64
}

const hall = "hall"

// tensor returns the elements that the kicks at one time give, and then (xy - yx) / 2 if it has both. It is nil for a single one.
func tensor(responses []*Response) (components []component) {
	for _, r := range responses {
		field := "xyz"[r.kick.drive.Axis:][:1]
		for i, other := range r.kick.across {
			if i == 0 {
				components = append(components, component{field + field, r.Signals[0]})
			}
			components = append(components, component{"xyz"[other.drive.Axis:][:1] + field, r.across[i]})
		}
	}
	xy := slices.IndexFunc(components, func(c component) bool { return c.name == "xy" })
	yx := slices.IndexFunc(components, func(c component) bool { return c.name == "yx" })
	if xy < 0 || yx < 0 {
		return components
	}
	odd := component{hall, make([]float64, len(components[xy].signal))}
	for n := range odd.signal {
		odd.signal[n] = (components[xy].signal[n] - components[yx].signal[n]) / 2
	}
	return append(components, odd)
}

// parts returns the real and the imaginary part of the transform of a signal.
func (r *Result) parts(signal []float64) (re, im []float64) {
	for _, v := range r.transform.Of(series(signal, 1)) {
		re, im = append(re, real(v)), append(im, imag(v))
	}
	return re, im
}

// hallConductance is that of a plane at ω = 0, in e²/h, or nil.
func (r *Result) hallConductance(responses []*Response) *float64 {
	components, m := tensor(responses), r.subject.Model
	if components == nil || components[len(components)-1].name != hall || m.Momenta() == 0 || len(responses) != 2 || !r.kick.periodic {
		return nil
	}
	area := 1.0
	for _, length := range r.subject.Spec.Shape {
		area *= float64(length)
	}
	if m.Cartesian() {
		first, second := m.Momentum([]float64{1}), m.Momentum([]float64{0, 1})
		area = 1 / math.Abs(first[0]*second[1]-first[1]*second[0])
	}
	static := r.Transform(r.Sigma, spectral.Axis{Step: 1, Points: 1}).Of(series(components[len(components)-1].signal, 1))
	return new(2 * math.Pi * real(static[0]) / area)
}
