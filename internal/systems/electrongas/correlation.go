package electrongas

import (
	"context"
	"math"
	"slices"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// The parts of a hole or a potential.
const (
	exchangePart = iota
	printedPart  // the correlation of (319-329)
	missingPart  // from the times between 0 and t in (279), which those leave out
	partCount
)

type parts [partCount]complex128

// term is one range of time in (279), with a single plasmon pole (302). It adds
//
//	ωp/4π³ ∫ k² dk ∫ q² dq sinc(kR) kernel(ε_k, ε_q) W(k,q)
//
// to iG₀ times the hole at the radius R' if W = 2 sinc(kR') sinc(qR'), and to iG₀ Vc if W is the
// first moment of that, ln|(k+q)/(k-q)|/kq.
type term struct {
	part   int
	k, q   span
	kernel func(ek, eq float64) complex128
}

func (in instant) terms() []term {
	t, wp := in.t, in.plasmon
	sign, own, other := -1.0, in.occupied(), in.momenta(in.kF, in.cutoff*in.kF)
	if t > 0 {
		sign, own, other = 1, other, own
	}
	return []term{
		{printedPart, own, other, func(ek, eq float64) complex128 { // C₂, D₁
			return linalg.Scaled(1/(wp+math.Abs(ek-eq)), cis(-ek*t))
		}},
		{printedPart, other, own, func(ek, eq float64) complex128 { // C₁, D₂
			return linalg.Scaled(1/(wp+math.Abs(ek-eq)), cis(-(eq+sign*wp)*t))
		}},
		{missingPart, own, own, func(e1, eq float64) complex128 {
			e2 := eq + sign*wp // ±(exp(-i e₁t) - exp(-i e₂t))/(e₁ - e₂), also where e₁ = e₂
			return complex(0, -math.Abs(t)*sinc((e1-e2)*t/2)) * cis(-(e1+e2)*t/2)
		}},
	}
}

// measure is the factor of a term that depends on k alone.
func (in instant) measure(k node, r float64) float64 {
	return in.plasmon / (4 * math.Pi * math.Pi * math.Pi) * k.weight * k.x * k.x * sinc(k.x*r)
}

// potentials returns iG₀ V at each of the distances R.
func (in instant) potentials(ctx context.Context, distances []float64) ([]parts, error) {
	fields := make([]parts, len(distances))
	for i, r := range distances {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		fields[i][exchangePart] = in.exchange(r)
	}
	for _, term := range in.terms() {
		for _, k := range in.rule.nodes(term.k.faster(slices.Max(distances))) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			sum := in.coulomb(term, k.x)
			for i, r := range distances {
				fields[i][term.part] += linalg.Scaled(in.measure(k, r), sum)
			}
		}
	}
	return fields, nil
}

// coulomb is the integral over q of a term of the potential.
func (in instant) coulomb(term term, k float64) (sum complex128) {
	pieces := []span{term.q}
	if q := term.q; q.from < k && k < q.to { // the logarithm must be at an end
		pieces = []span{{q.from, k, q.rate}, {k, q.to, q.rate}}
	}
	for _, piece := range pieces {
		for _, q := range in.rule.nodes(piece) {
			if q.x != k { // equal only by rounding, at a node of no weight
				sum += linalg.Scaled(q.weight*q.x/k*math.Log((k+q.x)/math.Abs(k-q.x)), term.kernel(kinetic(k), kinetic(q.x)))
			}
		}
	}
	return sum
}

// holes returns iG₀ times the hole of (306), by distance R and then by radius R'.
func (in instant) holes(ctx context.Context, distances, radii []float64) ([]parts, error) {
	holes := make([]parts, len(distances)*len(radii))
	for i := range holes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		holes[i][exchangePart] = in.exchangeHole(distances[i/len(radii)], radii[i%len(radii)])
	}
	for _, term := range in.terms() {
		qs := in.rule.nodes(term.q.faster(slices.Max(radii)))
		waves := make([]float64, 0, len(qs)*len(radii))
		for _, q := range qs {
			for _, radius := range radii {
				waves = append(waves, 2*q.weight*q.x*q.x*sinc(q.x*radius))
			}
		}
		sums := make([]complex128, len(radii))
		for _, k := range in.rule.nodes(term.k.faster(slices.Max(distances) + slices.Max(radii))) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			clear(sums)
			for n, q := range qs {
				kernel := term.kernel(kinetic(k.x), kinetic(q.x))
				for j, wave := range waves[n*len(radii):][:len(radii)] {
					sums[j] += linalg.Scaled(wave, kernel)
				}
			}
			for j, radius := range radii {
				sums[j] = linalg.Scaled(sinc(k.x*radius), sums[j])
			}
			for i, r := range distances {
				measure := in.measure(k, r)
				for j, sum := range sums {
					holes[i*len(radii)+j][term.part] += linalg.Scaled(measure, sum)
				}
			}
		}
	}
	return holes, nil
}
