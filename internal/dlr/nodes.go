package dlr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// panelPoints resolves an exponential over a dyadic panel to rounding.
const panelPoints = 20

// Nodes defines a basis, in units of beta = 1. Only the lower half is listed: each time x
// has the partner 1-x and each frequency w the partner -w.
type Nodes struct {
	Times       []float64 // ascending, in (0, 1/2)
	Frequencies []float64 // ascending, negative
}

// Choose selects the fewest nodes that represent every spectrum within ±cutoff, which is
// beta times an energy, to the tolerance.
func Choose(cutoff, tolerance float64) Nodes {
	cutoff = max(cutoff, 4)
	times, _ := dyadicGrid(0.5, 2/cutoff)
	frequencies, _ := dyadicGrid(cutoff, 2)
	slices.Reverse(frequencies)
	floats.Scale(-1, frequencies)

	fine := Nodes{times, frequencies}
	chosen := Nodes{Frequencies: pivotPairs(frequencies, tolerance, len(frequencies), func(w float64) []float64 {
		column := make([]float64, 2*len(times))
		for a := range column {
			column[a] = fine.kernelAt(a, w)
		}
		return column
	})}
	chosen.Times = pivotPairs(times, 0, len(chosen.Frequencies), chosen.kernelRow)
	return chosen
}

// dyadicGrid returns ascending Gauss nodes and weights on [0, end], on panels that halve
// towards 0 until they are no longer than finest.
func dyadicGrid(end, finest float64) (x, w []float64) {
	edges := []float64{end}
	for edges[0] > finest {
		edges = slices.Insert(edges, 0, edges[0]/2)
	}
	from := 0.0
	for _, to := range edges {
		px, pw := make([]float64, panelPoints), make([]float64, panelPoints)
		quad.Legendre{}.FixedLocations(px, pw, from, to)
		if px[0] > px[1] {
			slices.Reverse(px) // the weights are symmetric
		}
		x, w, from = append(x, px...), append(w, pw...), to
	}
	return x, w
}

// pivotPairs is pivoted Gram-Schmidt on the vectors of the candidates, each taken together
// with its mirror image, which is the same vector reversed. It returns the chosen, sorted.
func pivotPairs(candidates []float64, tolerance float64, most int, vector func(float64) []float64) []float64 {
	rest := make([][]float64, len(candidates))
	for i, c := range candidates {
		rest[i] = vector(c)
	}
	var chosen []float64
	var basis [][]float64
	for len(chosen) < most {
		best, largest := -1, tolerance*tolerance
		for i, v := range rest {
			if norm := floats.Dot(v, v); norm > largest {
				best, largest = i, norm
			}
		}
		if best < 0 {
			break
		}
		chosen = append(chosen, candidates[best])
		v, mirror := rest[best], slices.Clone(rest[best])
		slices.Reverse(mirror)
		rest[best] = nil
		for _, q := range [][]float64{v, mirror} {
			for range 2 { // once is not enough when q is nearly dependent
				for _, b := range basis {
					floats.AddScaled(q, -floats.Dot(b, q), b)
				}
			}
			floats.Scale(1/math.Max(floats.Norm(q, 2), 1e-300), q)
			basis = append(basis, q)
			for _, u := range rest {
				if u != nil {
					floats.AddScaled(u, -floats.Dot(q, u), q)
				}
			}
		}
	}
	slices.Sort(chosen)
	return chosen
}

// lehmann is K(x, w) = exp(-w x) / (1 + exp(-w)), without overflow, for x <= 1/2.
func lehmann(x, w float64) float64 {
	if w >= 0 {
		return math.Exp(-w*x) / (1 + math.Exp(-w))
	}
	return math.Exp(w*(1-x)) / (1 + math.Exp(w))
}

// Fermi is 1 / (exp(x) + 1), without overflow.
func Fermi(x float64) float64 { return lehmann(0, -x) }

// kernelAt is K at time node a. The upper half uses K(1-x, w) = K(x, -w), which keeps the
// digits of nodes close to 1.
func (n Nodes) kernelAt(a int, w float64) float64 {
	if a < len(n.Times) {
		return lehmann(n.Times[a], w)
	}
	return lehmann(n.Times[2*len(n.Times)-1-a], -w)
}

// frequency is frequency node k, among both halves.
func (n Nodes) frequency(k int) float64 {
	if k < len(n.Frequencies) {
		return n.Frequencies[k]
	}
	return -n.Frequencies[2*len(n.Frequencies)-1-k]
}

// kernelRow is K(x, w) at all frequency nodes, for x <= 1/2.
func (n Nodes) kernelRow(x float64) []float64 {
	row := make([]float64, 2*len(n.Frequencies))
	for k := range row {
		row[k] = lehmann(x, n.frequency(k))
	}
	return row
}
