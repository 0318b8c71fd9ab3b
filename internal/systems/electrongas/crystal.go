package electrongas

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
)

// crystal is the three-dimensional gas in the mean field V cos(2πx/period). Its orbitals (165)
// are Bloch waves along x, labelled by q >= 0 in the extended zone, times plane waves across.
type crystal struct {
	gas
	v, period float64
}

// zone is the width in q of one band.
func (c crystal) zone() float64 { return math.Pi / c.period }

// harmonics is the number of plane waves on each side of the first zone: those that an occupied
// state can reach classically, and enough more for the rest to die out.
func (c crystal) harmonics() int {
	return 8 + int(1.5*math.Sqrt(2*c.eF+4*math.Abs(c.v))/(2*c.zone()))
}

// orbital returns ε_q and |φ_q|² at the positions, with a mean of 1. On the edge between two bands
// it takes the lower.
func (c crystal) orbital(q float64, positions []float64) (energy float64, density []float64) {
	band, m, g := int(max(0, math.Ceil(q/c.zone()*(1-1e-14))-1)), c.harmonics(), 2*c.zone()
	k, h := math.Remainder(q, g), mat.NewSymDense(2*m+1, nil)
	for n := range 2*m + 1 {
		h.SetSym(n, n, kinetic(k+float64(n-m)*g))
		if n > 0 {
			h.SetSym(n-1, n, c.v/2)
		}
	}
	var eigen mat.EigenSym
	density = make([]float64, len(positions))
	if !eigen.Factorize(h, len(positions) > 0) {
		return math.NaN(), density
	}
	if len(positions) > 0 {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		coefficients := make([]complex128, 2*m+1)
		for n := range coefficients {
			coefficients[n] = complex(vectors.At(n, band), 0)
		}
		for i, x := range positions {
			amplitude, turn := 0i, cis(-g*x)
			for _, c := range slices.Backward(coefficients) {
				amplitude = amplitude*turn + c
			}
			density[i] = linalg.Abs2(amplitude)
		}
	}
	return eigen.RawValues()[band], density
}

func (c crystal) energy(q float64) float64 {
	energy, _ := c.orbital(q, nil)
	return energy
}

// lastOccupied is the largest q with ε_q <= μ. If μ lies in a gap it is the edge of a zone.
func (c crystal) lastOccupied(mu float64) float64 {
	low, high := 0.0, math.Sqrt(2*(mu+math.Abs(c.v)))
	for range 60 {
		if middle := (low + high) / 2; c.energy(middle) <= mu {
			low = middle
		} else {
			high = middle
		}
	}
	return low * (1 - 1e-14) // safely on the occupied side of an edge
}

// fill returns the mean density and that at the positions. Each Bloch wave carries a Fermi disc of
// transverse states, so ρ(x) = ∫ dq |φ_q(x)|² (μ - ε_q)/π² from 0 to the last occupied q.
func (c crystal) fill(ctx context.Context, r rule, mu, last float64, positions []float64) (mean float64, density []float64, err error) {
	density = make([]float64, len(positions))
	for band := 0.0; band*c.zone() < last; band++ {
		for _, q := range r.nodes(span{from: band * c.zone(), to: min(last, (band+1)*c.zone())}) {
			if err := ctx.Err(); err != nil {
				return 0, nil, err
			}
			energy, orbital := c.orbital(q.x, positions)
			weight := q.weight * max(0, mu-energy) / (math.Pi * math.Pi)
			mean += weight
			for i, n := range orbital {
				density[i] += weight * n
			}
		}
	}
	return mean, density, nil
}

// fermiLevel is the μ that gives the mean density of the gas, and the last occupied q. The density
// is convex in μ, so Newton's method from above cannot overshoot.
func (c crystal) fermiLevel(ctx context.Context) (mu, last float64, err error) {
	mu = c.eF + math.Abs(c.v)
	for range 60 {
		last = c.lastOccupied(mu)
		mean, _, err := c.fill(ctx, standard, mu, last, nil)
		if err != nil {
			return 0, 0, err
		}
		change := (mean - c.density) * math.Pi * math.Pi / last
		if math.Abs(change) < 1e-11*(c.eF+math.Abs(c.v)) {
			return mu - change, c.lastOccupied(mu - change), nil
		}
		mu -= change
	}
	return 0, 0, errors.New("the search for the Fermi level did not converge; try a weaker V")
}
