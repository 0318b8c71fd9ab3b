package gap

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/keldysh-go/keldysh/internal/numeric/kernel"
	"github.com/keldysh-go/keldysh/internal/numeric/linalg"
	"github.com/keldysh-go/keldysh/internal/numeric/stencil"
	"github.com/keldysh-go/keldysh/internal/physics/kohnsham"
	"github.com/keldysh-go/keldysh/internal/physics/manybody"
	"github.com/keldysh-go/keldysh/model"
)

// Estimate is the correction to first order in the mass operator of one self-energy.
type Estimate struct {
	Proper    float64 `json:"proper"`     // <L|M(e_L)|L>
	Weight    float64 `json:"weight"`     // Z = 1 / (1 - dM_LL/dω)
	Weighted  float64 `json:"weighted"`   // Z times Proper
	MinusHOMO float64 `json:"minus_homo"` // Proper - <H|M(e_H)|H>
}

// The exact G has a pole at e_H, and at e_L too if the correction vanishes, though M is smooth there. So M is
// interpolated from some points on either side, which are a small share of the Kohn-Sham gap apart.
const (
	points  = 6
	spacing = 1e-3
)

// edge is the level H or L.
type edge struct {
	sign     float64 // -1 for H
	orbitals [][]complex128
	omegas   []float64
}

func newEdge(s *kohnsham.State, level int, sign, gap float64) edge {
	e := edge{sign: sign}
	for j, energy := range s.Levels {
		if d := energy - s.Levels[level]; d > -1e-7*gap && d < 1e-7*gap {
			e.orbitals = append(e.orbitals, s.Orbital(j))
		}
	}
	for k := range points {
		e.omegas = append(e.omegas, s.Levels[level]+(float64(k)-(points-1)/2.0)*spacing*gap)
	}
	return e
}

// within returns the block of a matrix between the orbitals of the level.
func (e edge) within(a []complex128) (block []complex128) {
	for _, ket := range e.orbitals {
		image := apply(a, ket)
		for _, bra := range e.orbitals {
			block = append(block, cmplxs.Dot(bra, image))
		}
	}
	return block
}

func apply(a, v []complex128) []complex128 {
	image := make([]complex128, len(v))
	kernel.MulAdd(image, a, v, len(v), 1, len(v), 1)
	return image
}

// shift returns the first-order shift of the level under a, and the combination of its orbitals that has it. If a
// splits the level, that is the one next to the gap.
func (e edge) shift(a []complex128) (float64, []complex128) {
	block, n := e.within(a), len(e.orbitals)
	linalg.Scale(block, e.sign)
	values, vectors := linalg.NewEigen(n).Decompose(block)
	return e.sign * values[0], vectors[:n]
}

// expand returns the shift under M and its derivative with respect to ω, given M at the omegas.
func (e edge) expand(mass [][]complex128) (value, derivative float64) {
	sum := func(weights []float64) []complex128 {
		total := make([]complex128, len(mass[0]))
		for k, w := range weights {
			kernel.Axpy(total, complex(w, 0), mass[k])
		}
		return total
	}
	const middle = (points - 1) / 2.0
	value, vector := e.shift(sum(stencil.Interpolation(points, middle)))
	slope := e.within(sum(stencil.Derivative(points, middle)))
	return value, real(cmplxs.Dot(vector, apply(slope, vector))) / (e.omegas[1] - e.omegas[0])
}

// exactMass returns ω - h_s - G(ω)⁻¹.
func exactMass(ctx context.Context, ground *manybody.State, s *kohnsham.State, h *model.Hamiltonian, omegas []float64) ([][]complex128, error) {
	mass, err := ground.Green(ctx, omegas)
	n := len(s.Levels)
	for k, m := range mass {
		linalg.Invert(n, m, make([]int, n))
		kernel.Axpy(m, 1, h.OneBody.Data)
		kohnsham.AddPotential(m, s.Potential)
		linalg.Scale(m, -1)
		linalg.AddDiagonal(n, m, complex(omegas[k], 0))
	}
	return mass, err
}

func (r *Result) addEstimates(ctx context.Context, ground *manybody.State, s *kohnsham.State, h *model.Hamiltonian) error {
	w, highest, lowest := h.Interaction, newEdge(s, r.N/2-1, -1, r.KohnSham), newEdge(s, r.N/2, 1, r.KohnSham)
	omegas := slices.Concat(highest.omegas, lowest.omegas)
	estimate := func(name string, mass [][]complex128) *Estimate {
		below, _ := highest.expand(mass[:points])
		above, derivative := lowest.expand(mass[points:])
		z := 1 / (1 - derivative)
		if !(z > 0.5 && z < 1+1e-6) {
			r.warn("the quasiparticle weight of the %s self-energy is %.2g; its estimates need one near 1", name, z)
		}
		return &Estimate{Proper: above, Weight: z, Weighted: z * above, MinusHOMO: above - below}
	}
	mass, err := exactMass(ctx, ground, s, h, omegas)
	if err != nil {
		return err
	}
	r.Estimates.Exact = estimate("exact", mass)

	static := kohnsham.Excess(w, s.Density, s.Remainder(w))
	r.Estimates.SecondOrder = estimate("second-order", secondOrder(s, w).added(static, omegas))
	if sigma, stable := screenedExchange(s, w); stable {
		r.Estimates.GW = estimate("GW", sigma.added(static, omegas))
	} else {
		r.warn("the Kohn-Sham state is unstable in the random-phase approximation, so there is no GW estimate")
	}

	excess := kohnsham.Excess(w, s.Density, s.Optimized(w))
	above, _ := lowest.shift(excess)
	below, _ := highest.shift(excess)
	r.Estimates.Exchange = new(above - below)
	return nil
}
