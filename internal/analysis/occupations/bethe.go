package occupations

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/keldysh-go/keldysh/internal/analysis/green"
	"github.com/keldysh-go/keldysh/internal/formats/textfile"
	"github.com/keldysh-go/keldysh/internal/numeric/dlr"
	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/seams"
	"github.com/keldysh-go/keldysh/internal/platform/machine"
)

// Levels is n(ε, t) of the Bethe lattice, for both spins. With any local self-energy, and with the hopping v,
//
//	G_ε = G / (1 - ε G + v² G²) = Σ_d U_d(ε / 2v) v^d G^(d+1)
//
// where U_d are Chebyshev's polynomials of the second kind, and the powers are convolutions on the contour. The term d is
// the density matrix between sites at the distance d, so the series ends where that has decayed.
type Levels struct {
	Times, Energies []float64
	N               [][]float64 // at each time and energy
	Warning         string      // may be empty
}

const (
	levels, levelTimes = 200, 40
	maxDistance        = 2000
	negligible         = 1e-7 // a term of the series
)

// OfBethe takes a history that has all its times.
func OfBethe(ctx context.Context, g *green.Function, threads int) (*Levels, error) {
	hopping, err := steadyHopping(g)
	if err != nil {
		return nil, err
	}
	l := &Levels{}
	for i := range levels {
		l.Energies = append(l.Energies, g.Model.Hbar()*hopping*(4*(float64(i)+0.5)/levels-2))
	}
	steps := sampledSteps(g.Grid.Steps, levelTimes)
	for _, step := range steps {
		l.Times, l.N = append(l.Times, g.Grid.Time(step)), append(l.N, make([]float64, levels))
	}
	pool, tails := parallel.New(threads), make([]float64, len(steps))
	for spin := range g.Spins {
		c, err := newConvolution(g, spin, hopping)
		if err != nil {
			return nil, err
		}
		pool.For(len(steps), func(task, _ int) {
			i := len(steps) - 1 - task // the longest first
			terms := c.terms(ctx, steps[i])
			for d, term := range terms {
				for k := range levels {
					angle := math.Acos(2*(float64(k)+0.5)/levels - 1)
					l.N[i][k] += 2 / float64(g.Spins) * term / hopping * math.Sin(float64(d+1)*angle) / math.Sin(angle)
				}
			}
			if len(terms) == maxDistance {
				tails[i] = max(tails[i], math.Abs(terms[maxDistance-1]), math.Abs(terms[maxDistance-2])) / hopping
			}
		})
	}
	if tail := slices.Max(tails); tail > 100*negligible {
		l.Warning = fmt.Sprintf("n(ε) is sharper than %d terms of its series resolve, so it has ripples of about %.1g; take a higher temperature", maxDistance, min(0.1, tail*maxDistance))
	}
	return l, ctx.Err()
}

// steadyHopping refuses a run whose states have no band energy.
func steadyHopping(g *green.Function) (float64, error) {
	if g.Model.Sites() != 1 || g.Whole != nil || g.History == nil || g.First > 0 {
		return 0, textfile.Errorf("occupations", "on the Bethe lattice this needs one site, no spinors or pairs, and G at all times, so no memory_time")
	}
	h := g.Model.Hamiltonian()
	hop := h.Hops[0]
	for step := range g.Grid.Steps + 1 {
		h.SetTime(g.Grid.Time(step))
		if h.Hops[0] != hop || hop == 0 {
			return 0, textfile.Errorf("occupations", "a drive on the bonds of the Bethe lattice mixes all band energies, so they have no occupation; take k_points")
		}
	}
	return cmplx.Abs(hop), nil
}

// convolution multiplies a row A(t, ·) by v G from the right.
type convolution struct {
	times, rank int
	rule        *stencil.Piecewise
	// Each of these has a column for each second argument, in which the first runs over the real times.
	branches  [2][]complex128 // v G< and v G>
	spectral  []complex128    // v (G> - G<), with the weights of the integral up to the second argument
	mixed     []complex128    // v G(t, -iτ)
	returning []complex128    // -i ∫ dτ of the nodes times v G(-iτ, t), with a column for each t
	thermal   []complex128    // ∫ dτ' of the nodes times v G^M(τ' - τ)
}

func newConvolution(g *green.Function, line int, hopping float64) (*convolution, error) {
	first, last := g.History.Kept()
	c := &convolution{times: last + 1, rule: seams.Find(g.Model, g.Grid).Rule(stencil.MaxPoints)}
	if err := machine.Require(3 * 16 * float64(c.times) * float64(c.times)); err != nil || first > 0 || last < stencil.MaxPoints {
		return nil, textfile.Errorf("occupations", "on the Bethe lattice this takes all pairs of times, and %d steps are too few or do not fit in memory", last)
	}
	c.rule.Reach(last + stencil.MaxPoints)
	var basis *dlr.Basis
	var taus []float64
	if beta := g.History.History().Beta; !g.Initial.Product() {
		var err error
		basis, err = dlr.New(beta, dlr.Choose(beta*(math.Abs(g.Initial.Mu)+8*green.EnergyRange(g.Model, g.Grid))+10, 1e-11))
		if err != nil {
			return nil, err
		}
		for a := range basis.Rank {
			taus = append(taus, basis.Tau(a))
		}
	}
	n := c.times
	c.rank, c.branches, c.spectral = len(taus), [2][]complex128{make([]complex128, n*n), make([]complex128, n*n)}, make([]complex128, n*n)
	c.mixed, c.returning = make([]complex128, n*c.rank), make([]complex128, n*c.rank)
	mirrored := make([]complex128, n*c.rank)
	for t := range n {
		row, err := g.History.Row(line, t, taus)
		if err != nil {
			return nil, err
		}
		for branch, values := range [2][]complex128{row.Lesser, row.Greater} {
			for s, v := range values[:t+1] {
				c.branches[branch][t+s*n], c.branches[branch][s+t*n] = linalg.Scaled(hopping, v), linalg.Scaled(-hopping, cmplx.Conj(v))
			}
		}
		for a, v := range row.Mixed[:c.rank] {
			c.mixed[t+a*n], mirrored[c.rank-1-a+t*c.rank] = linalg.Scaled(hopping, v), -1i*linalg.Scaled(hopping, cmplx.Conj(v))
		}
	}
	for t := range n {
		weights := c.rule.UpTo(t)
		for s := range min(n, c.rule.Top(t)+1) {
			c.spectral[s+t*n] = linalg.Scaled(weights.At(s), c.branches[1][s+t*n]-c.branches[0][s+t*n])
		}
	}
	if basis == nil {
		return c, nil
	}
	kernel.MulAdd(c.returning, basis.Overlap(), mirrored, c.rank, n, c.rank, 1)
	matsubara := make([]complex128, c.rank)
	for a := range matsubara {
		matsubara[a] = 1i * c.mixed[basis.Mirror(a)*n]
	}
	c.thermal = basis.Correlation(1, matsubara, dlr.Fermions)
	return c, nil
}

// dot sums the products of a row with the start of a column.
func dot(row, column []complex128) (sum complex128) {
	for i, v := range column[:len(row)] {
		sum += row[i] * v
	}
	return sum
}

// terms returns -i (v G)^(d+1) < at equal times, for each distance d until they vanish. By Langreth's rules, C = A * G has
//
//	C≷(t,t') = ∫₀^t (A> - A<)(t,s) G≷(s,t') ds - ∫₀^t' A≷(t,s) (G> - G<)(s,t') ds - i ∫ A(t,-iτ) G(-iτ,t') dτ
func (c *convolution) terms(ctx context.Context, step int) (terms []float64) {
	n, width, weights := c.times, min(c.times, c.rule.Top(step)+1), c.rule.UpTo(step)
	row, next, retarded := make([]complex128, 2*width+c.rank), make([]complex128, 2*width+c.rank), make([]complex128, width)
	for s := range width {
		row[s], row[width+s] = c.branches[0][step+s*n], c.branches[1][step+s*n]
	}
	for a := range c.rank {
		row[2*width+a] = c.mixed[step+a*n]
	}
	for small := 0; small < 6 && len(terms) < maxDistance && ctx.Err() == nil; row, next = next, row {
		terms, small = append(terms, imag(row[step])), small+1
		if math.Abs(imag(row[step])) > negligible*cmplx.Abs(c.branches[1][0]-c.branches[0][0]) {
			small = 0
		}
		for s := range retarded {
			retarded[s] = linalg.Scaled(weights.At(s), row[width+s]-row[s])
		}
		for t := range width {
			initial, reach := dot(row[2*width:], c.returning[t*c.rank:]), min(width, c.rule.Top(t)+1)
			for branch, g := range c.branches {
				next[branch*width+t] = dot(retarded, g[t*n:]) - dot(row[branch*width:][:reach], c.spectral[t*n:]) + initial
			}
		}
		for a := range c.rank {
			next[2*width+a] = dot(retarded, c.mixed[a*n:]) + dot(row[2*width:], c.thermal[a*c.rank:])
		}
	}
	return terms
}
