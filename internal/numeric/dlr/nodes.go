package dlr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/numeric/quadrature"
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
	points := panelPoints
	if tolerance >= 1e-8 {
		points = 12
	}
	times, _ := dyadicGrid(0.5, 2/cutoff, points)
	frequencies, _ := dyadicGrid(cutoff, 2, points)
	slices.Reverse(frequencies)
	floats.Scale(-1, frequencies)

	// A pair of exponentials spans one function that is even about 1/2 and one that is odd.
	var columns [2][][]float64
	for _, w := range frequencies {
		even, odd := make([]float64, len(times)), make([]float64, len(times))
		for a, x := range times {
			rising, falling := lehmann(x, w), lehmann(x, -w)
			even[a], odd[a] = (falling+rising)/2, (falling-rising)/2
		}
		columns[0], columns[1] = append(columns[0], even), append(columns[1], odd)
	}
	picked, bases := pivot(columns, tolerance, len(frequencies))

	// Pivoting on the orthonormal functions, not the exponentials, keeps interpolation stable.
	var rows [2][][]float64
	for parity, basis := range bases {
		for a := range times {
			row := make([]float64, len(basis))
			for k, q := range basis {
				row[k] = q[a]
			}
			rows[parity] = append(rows[parity], row)
		}
	}
	pickedTimes, _ := pivot(rows, 0, len(picked))
	return Nodes{Times: pick(times, pickedTimes), Frequencies: pick(frequencies, picked)}
}

func pick(values []float64, indices []int) (picked []float64) {
	for _, i := range slices.Sorted(slices.Values(indices)) {
		picked = append(picked, values[i])
	}
	return picked
}

// dyadicGrid returns ascending Gauss nodes and weights on [0, end], on panels that halve
// towards 0 until they are no longer than finest.
func dyadicGrid(end, finest float64, points int) (x, w []float64) {
	edges := []float64{end}
	for edges[0] > finest {
		edges = slices.Insert(edges, 0, edges[0]/2)
	}
	from := 0.0
	for _, to := range edges {
		px, pw := make([]float64, points), make([]float64, points)
		quadrature.Legendre(px, pw, from, to)
		x, w, from = append(x, px...), append(w, pw...), to
	}
	return x, w
}

// pivot is pivoted Gram-Schmidt on two families of vectors at once, which it overwrites. A
// pivot must add to both, or the basis would be singular to rounding. It stops when no
// element of what is left exceeds the tolerance.
func pivot(rest [2][][]float64, tolerance float64, most int) (picked []int, bases [2][][]float64) {
	for len(picked) < most {
		best, largest, unresolved := -1, 0.0, false
		for i, even := range rest[0] {
			odd := rest[1][i]
			if volume := floats.Dot(even, even) * floats.Dot(odd, odd); volume > largest {
				best, largest = i, volume
			}
			unresolved = unresolved || max(floats.Norm(even, math.Inf(1)), floats.Norm(odd, math.Inf(1))) > tolerance
		}
		if best < 0 || !unresolved {
			break
		}
		picked = append(picked, best)
		for parity, family := range rest {
			q := slices.Clone(family[best])
			for _, b := range bases[parity] { // once more, since q is nearly dependent
				floats.AddScaled(q, -floats.Dot(b, q), b)
			}
			floats.Scale(1/floats.Norm(q, 2), q)
			bases[parity] = append(bases[parity], q)
			for _, u := range family {
				floats.AddScaled(u, -floats.Dot(q, u), q)
			}
			clear(family[best])
		}
	}
	return picked, bases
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
