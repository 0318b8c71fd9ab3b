package mps

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/keldysh-go/keldysh/internal/engine/journal"
	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/internal/numeric/root"
	"github.com/keldysh-go/keldysh/model"
)

// Prepare returns the initial state and its chemical potential, which is NaN for a ground state with a given number and for given
// occupations. alike says that flipping all spins changes neither H nor the state; a ground state is then one member of its multiplet.
func (c *Chain) Prepare(ctx context.Context, alike bool, pool *parallel.Pool) (s *State, mu float64, err error) {
	switch {
	case c.initial.Product():
		return c.occupy(func(site int) [2]float64 { return [2]float64{c.initial.Up[site], c.initial.Down[site]} }), math.NaN(), nil
	case c.thermal():
		return c.cool(ctx, pool)
	}
	s, err = c.prepareGround(ctx, alike, pool)
	if c.initial.Electrons != 0 {
		return s, math.NaN(), err
	}
	return s, c.initial.Mu, err
}

// occupy returns the state in which each site holds each spin with a given probability. A site with a partner shares
// one electron of each spin with it: √n c†_site + √(1-n) c†_partner.
func (c *Chain) occupy(occupations func(site int) [2]float64) *State {
	occupied := make([]int, c.length)
	for site, position := range c.position {
		for spin, n := range occupations(site) {
			if n == 1 || c.partner[site] >= 0 {
				occupied[position] |= 1 << spin
			}
		}
	}
	s := c.productState(occupied)
	for site, position := range c.position {
		if c.partner[site] < 0 {
			continue
		}
		var terms []term
		for spin, n := range occupations(site) {
			terms = append(terms, hopTerms(spin, complex(0, math.Acos(math.Sqrt(n))))...)
		}
		s.update(position, exponential(terms, 1i), c.limit)
	}
	return s
}

// coolingSteps is the number of steps from an infinite temperature to the initial one.
func (c *Chain) coolingSteps() float64 {
	const step = 0.3 // of τ, in units of the scale
	return math.Ceil(c.initial.Beta / 2 * c.scale() / step)
}

// cool applies exp(-β (H - μN) / 2) to the state of infinite temperature (Verstraete, García-Ripoll and Cirac, Phys. Rev. Lett. 93,
// 207204). N commutes with H, so a given number can be restored after every step; the factors that do that add up to exp(βμN/2).
func (c *Chain) cool(ctx context.Context, pool *parallel.Pool) (*State, float64, error) {
	s, steps, mu := c.occupy(func(int) [2]float64 { return [2]float64{0.5, 0.5} }), c.coolingSteps(), c.initial.Mu
	if c.initial.Electrons != 0 { // the factors of a step stay near 1
		mu = 0
		for site, u := range c.undriven.Interaction.U {
			mu += (real(c.undriven.OneBody.At(site, site)) + u/2) / float64(len(c.position))
		}
	}
	circuit := c.compose(c.arrange(c.links(false)), complex(-c.initial.Beta/2/steps, 0), mu, func(float64) *model.Hamiltonian { return c.undriven })
	step := 0
	err := journal.Loop{Name: "cooling", Results: []any{s, &mu}, Work: []any{&step}}.Run(ctx, func() (done bool, err error) {
		circuit.Apply(s, pool)
		step++
		s.normalise()
		if c.initial.Electrons != 0 {
			var exponent float64
			exponent, err = s.restoreNumber(c.initial.Electrons)
			mu += 2 * exponent / c.initial.Beta
		}
		return float64(step) >= steps, err
	})
	return s, mu, err
}

// restoreNumber multiplies the state by the exp(exponent N) that gives it a mean number.
func (s *State) restoreNumber(electrons float64) (exponent float64, err error) {
	const tolerance = 1e-10
	var weighed *State
	excess := func(x float64) (float64, error) {
		exponent, weighed = x, s.weigh(func(int) complex128 { return complex(math.Exp(x), 0) })
		w := weighed.Mean()
		return floats.Sum(w.Densities(0)) + floats.Sum(w.Densities(1)) - electrons, nil
	}
	if present, _ := excess(0); math.Abs(present) < tolerance {
		return 0, nil
	}
	if root.Find(0, 0.05, tolerance, excess) != nil {
		return 0, &model.Error{Key: "initial.electrons", Reason: "no chemical potential gives this mean number; give mu, or a smaller beta"}
	}
	*s = *weighed
	s.normalise()
	return exponent, nil
}
