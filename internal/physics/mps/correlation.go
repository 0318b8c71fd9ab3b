package mps

import (
	"context"
	"math"

	"github.com/keldysh-go/keldysh/internal/numeric/parallel"
	"github.com/keldysh-go/keldysh/model"
)

// Excitation is an operator O_j that takes a state out of equilibrium.
type Excitation struct {
	operator operator
	change   charge
}

// Electron is c† of a spin if add is set, and else c.
func Electron(spin int, add bool) Excitation {
	if add {
		return Excitation{create[spin], levelCharge[1<<spin]}
	}
	return Excitation{annihilate[spin], -levelCharge[1<<spin]}
}

// The operators S⁺ and S⁻, and Sz.
var (
	raise = create[0].times(annihilate[1])
	lower = create[1].times(annihilate[0])
	spinZ = operator{0, [levels]complex128{0, 0.5, -0.5, 0}}
)

// SpinFlip is S⁻.
var SpinFlip = Excitation{lower, oneDown - oneUp}

// NewHeisenberg returns the open chain Σ S_j·S_j+1 of an even number of spins ½, in its ground state.
func NewHeisenberg(sites, bondDimension int) (*Chain, error) {
	m, err := model.New(model.Spec{Shape: []int{sites}, Hopping: 1})
	if err != nil {
		return nil, err
	}
	c, err := NewChain(m, model.Initial{Beta: math.Inf(1), Electrons: float64(sites)}, bondDimension)
	if err != nil {
		return nil, err
	}
	c.spins = true
	c.layers = c.arrange(c.links(false))
	return c, nil
}

// Correlation is C_i(t) = <O†_i(t) O_j> of a state in equilibrium, for each site i at evenly spaced times.
type Correlation struct {
	Values    [][]complex128 // at each time
	Discarded float64
}

// Correlate follows the mean of that function over some excitations of the site j. The state passes the same gates as they do, so
// that most errors of the phase cancel. The chain must have no drives.
func (s *State) Correlate(ctx context.Context, excitations []Excitation, j int, dt float64, steps int, pool *parallel.Pool) (c Correlation, _ error) {
	circuit, psi, sites := s.chain.Step(0, dt), s.Clone(), len(s.chain.position)
	var excited []*State
	for _, e := range excitations {
		excited = append(excited, s.Excited(j, e))
	}
	for step := 0; ; step++ {
		values := make([]complex128, sites)
		for k, x := range excited {
			w := Between(psi, x)
			for i, v := range w.each(w.endings(excitations[k].operator.adjoint())) {
				values[i] += v / complex(float64(len(excited)), 0)
			}
			c.Discarded = max(c.Discarded, x.Discarded())
		}
		c.Values = append(c.Values, values)
		if step == steps || ctx.Err() != nil {
			return c, ctx.Err()
		}
		for _, x := range append(excited, psi) {
			circuit.Apply(x, pool)
		}
	}
}
